import pytest

from tests.broker import Topics


@pytest.fixture
def guarded(secured):
    """Topics on the broker with ACLs. `limited` is where the user with few rights logs in."""
    made = Topics(secured.hosts)
    made.limited = secured.at["SASL"]
    yield made
    made.delete()
