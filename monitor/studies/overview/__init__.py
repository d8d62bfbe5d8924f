"""The overview: what the roads, their stations and their incidents look like. No verdict depends on it."""

from monitor.engine.study import Study
from monitor.studies.overview.roads import streets
from monitor.studies.overview.survey import survey
from monitor.studies.overview.view import OverviewView

STUDY = Study(
    name="overview",
    version=1,
    keys=(),
    tables=(),
    subjects=None,
    result=streets,
    view=OverviewView,
    details=survey,
)
