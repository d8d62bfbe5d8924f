"""The forecast: how many incidents each stretch expects in a quarter of an hour, and a watch list from that.

`curves` and `model` are the regression, `learning` scores and learns a day, and `days` feeds it the stored
ones. `spells` makes the list, and `watch` says what holds now. docs/forecast.md has the method.
"""

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.engine.study import Study, Subject
from monitor.studies.forecast.days import INCIDENTS, result
from monitor.studies.forecast.view import ForecastView
from monitor.studies.forecast.watch import watch


def areas(config: Config, shard: Shard) -> list[Subject]:
    return [Subject(*area) for area in shard.areas(config).items() if config.forecast.enabled]


STUDY = Study(
    name="forecast",
    version=1,
    keys=("incidents", "units", "min_observed"),
    tables=(INCIDENTS,),
    subjects=areas,
    result=result,
    view=ForecastView,
    live=watch,
)
