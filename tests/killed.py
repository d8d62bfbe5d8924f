"""The command, killed by SIGKILL at one step of a checkpoint: `python -m tests.killed STEP ARGS...`."""

import os
import signal
import sys

from monitor import cli
from monitor.engine.cache import Cache
from monitor.engine.pipeline import Pipeline
from monitor.service.latest import Answers
from monitor.store import Store
from stream_sources.folder.source import FolderSource
from stream_sources.kafka.source import KafkaSource

# The kill comes on entering this method, once the checkpoint holds new readings.
STEPS = {
    "storing rows": [(Store, "end_delivery")],
    "storing the position": [(Store, "set_position")],
    "committing": [(Store, "commit")],
    "acknowledging": [(FolderSource, "acknowledge"), (KafkaSource, "acknowledge")],
    "closing days": [(Pipeline, "settle")],
    "showing": [(Answers, "after")],
    "saving the cache": [(Cache, "save")],
    "filling the cache": [(Cache, "put")],
}


def main(step):
    added = []

    def before(owner, name, action):
        method = getattr(owner, name)
        setattr(owner, name, lambda *args, **options: (action(), method(*args, **options))[1])

    before(Store, "add_readings", lambda: added.append(True))
    for owner, name in STEPS[step]:
        before(owner, name, lambda: len(added) > 3 and os.kill(os.getpid(), signal.SIGKILL))
    cli.main()


if __name__ == "__main__":
    main(sys.argv.pop(1))
