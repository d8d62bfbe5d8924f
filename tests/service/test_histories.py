import pytest

from tests.histories import History


@pytest.mark.parametrize("seed", range(12))
def test_a_service_ends_any_history_with_the_answer_of_a_replay(tmp_path, seed):
    history = History(seed, tmp_path)
    served = history.served()
    assert served == history.true() and all(link["days"] >= 3 for link in served[0])
