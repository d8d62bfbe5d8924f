"""The overview: what the roads, their stations and their incidents look like. No verdict depends on it."""

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.engine.study import Study, Subject
from monitor.studies.overview.roads import streets
from monitor.studies.overview.survey import survey
from monitor.studies.overview.view import OverviewView


def every_link(config: Config, shard: Shard) -> list[Subject]:
    """An area's road counts only where there is no link, whose travel it would count again."""
    groups = (shard.links(config), *shard.networks(config).values(), *shard.areas(config).values())
    roads = {road.name for road in config.roads} if config.links else set()
    return [
        Subject(
            "", list({one.name: one for links in groups for one in links if one.name not in roads}.values())
        )
    ]


STUDY = Study(
    name="overview",
    version=1,
    keys=(),
    tables=(),
    subjects=every_link,
    result=streets,
    view=OverviewView,
    details=survey,
)
