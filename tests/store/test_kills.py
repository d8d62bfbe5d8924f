import signal
import sys
from pathlib import Path

import pytest

from tests.broker import Topics
from tests.killed import STEPS
from tests.programs import precursor, serving, started


@pytest.fixture(scope="module")
def published(simulated, kafka_hosts):
    """Each monitor reads from the offsets in its own store, so all can share the topics."""
    topics = Topics(kafka_hosts)
    precursor("publish", *simulated.files, "--kafka", kafka_hosts, env=topics.env)
    yield topics
    topics.delete()


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("source", ["folder", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_a_kill_at_any_step_of_a_checkpoint_changes_no_result(simulated, request, tmp_path, source, step):
    where, env = ("--follow", simulated.folder), None
    if source == "kafka":
        topics = request.getfixturevalue("published")
        where, env = ("--kafka", topics.hosts), topics.env
    call = ("run", "--config", simulated.config, "--state", tmp_path, *where)
    options = {"command": (sys.executable, "-m", "tests.killed", step), "cwd": Path(__file__).parents[2]}
    with started(*call, "--listen", "127.0.0.1:0", env=env, **options) as doomed:
        assert doomed.process.wait(90) == -signal.SIGKILL, doomed.log
    with serving(*call, env=env) as service:
        status = service.wait_for_links(simulated.links)
    assert status["skipped"] == {} and status["areas"] == simulated.areas
