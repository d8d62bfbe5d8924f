"""The input checks: faulty detectors, what became of each incident, and input that misfits the config."""

from monitor.engine.study import Study
from monitor.studies.checks.detectors import FAULTS, LEVELS
from monitor.studies.checks.diagnosis import review
from monitor.studies.checks.incident_account import ENTRIES
from monitor.studies.checks.incident_ids import USES
from monitor.studies.checks.remarks import remarks, result
from monitor.studies.checks.view import ChecksView

STUDY = Study(
    name="checks",
    version=2,
    keys=("units",),
    tables=(LEVELS, FAULTS, ENTRIES, USES),
    subjects=None,
    result=result,
    view=ChecksView,
    eager=True,
    remarks=remarks,
    review=review,
)
