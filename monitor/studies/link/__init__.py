"""The link study: each link alone, by the paper's gap and by the evidence. docs/method.md has the method."""

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.days.day import STATE_KEYS
from monitor.engine.study import Study, Subject, each_link
from monitor.studies.link.closed_days import FIRSTS, TRAFFIC
from monitor.studies.link.findings import result
from monitor.studies.link.view import LinkView


def links_and_networks(config: Config, shard: Shard) -> list[Subject]:
    return [*each_link(config, shard), *(Subject(*network) for network in shard.networks(config).items())]


STUDY = Study(
    name="link",
    version=1,
    keys=(*STATE_KEYS, "variables"),
    tables=(TRAFFIC, FIRSTS),
    subjects=links_and_networks,
    result=result,
    view=LinkView,
    eager=True,
)
