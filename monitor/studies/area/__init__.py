"""The area study: every incident of many links, each against the same place and time on like days.

`conditions` says what is asked of the traffic, `cases` gathers ten like days into a `block`, `factors` scores
one, `evidence` adds those up, `ratios` estimates the effect, and `pooling` makes an area's result of them.
`stricter` and `swaps` check it against late reports, and `groups` says where it holds. docs/area.md has the
method.
"""

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.engine.study import Study, Subject
from monitor.studies.area.cases import COUNTS, HAPPENED
from monitor.studies.area.pooling import result
from monitor.studies.area.signal import signal
from monitor.studies.area.view import AreaView
from monitor.studies.area.words import remarks


def areas(config: Config, shard: Shard) -> list[Subject]:
    return [Subject(*area) for area in shard.areas(config).items()]


STUDY = Study(
    name="area",
    version=5,
    # An incident that names any link of the config leaves its wake there.
    keys=("links", "incidents", "selection", "units", "postmiles_rise", "area_study.hours"),
    tables=(HAPPENED, COUNTS),
    subjects=areas,
    result=result,
    view=AreaView,
    live=signal,
    remarks=remarks,
)
