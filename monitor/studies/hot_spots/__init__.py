"""Hot spots: where and when an area has most incidents, once chance is allowed for.

`rows` keeps each day's flow and incidents, `tally` adds them up, `screening` gives each place's expected
count, and `results` ranks them. docs/hot-spots.md has the method.
"""

from monitor.engine.study import Study
from monitor.studies.area import areas
from monitor.studies.hot_spots.details import details
from monitor.studies.hot_spots.results import result
from monitor.studies.hot_spots.rows import FLOWS, REPORTED
from monitor.studies.hot_spots.view import HotSpotsView
from monitor.studies.hot_spots.words import remarks

STUDY = Study(
    name="hot_spots",
    version=1,
    keys=("incidents", "units", "min_observed"),
    tables=(FLOWS, REPORTED),
    subjects=areas,
    result=result,
    view=HotSpotsView,
    uses=("forecast",),
    details=details,
    remarks=remarks,
)
