import signal
import sys
from pathlib import Path

import pytest

from tests.killed import STEPS
from tests.programs import precursor, serving, started


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("source", ["folder", "kafka"])
def test_a_kill_at_any_step_of_a_checkpoint_changes_no_result(simulated, topics, tmp_path, source, step):
    where = ("--follow", simulated.folder) if source == "folder" else ("--kafka", topics.hosts)
    if source == "kafka":
        precursor("publish", *simulated.files, *where, env=topics.env)
    call = ("run", "--config", simulated.config, "--state", tmp_path, *where)
    options = {"command": (sys.executable, "-m", "tests.killed", step), "cwd": Path(__file__).parents[2]}
    with started(*call, "--listen", "127.0.0.1:0", env=topics.env, **options) as doomed:
        assert doomed.process.wait(90) == -signal.SIGKILL
    with serving(*call, env=topics.env) as service:
        status = service.wait_for_links(simulated.links)
    assert status["skipped"] == {} and status["areas"] == simulated.areas
