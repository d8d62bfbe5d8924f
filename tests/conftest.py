import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real PeMS and CHP data, which has no licence that would let it into the repository."""
    folder = Path(os.environ.get("PRECURSOR_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "orange").is_dir():
        pytest.skip("the real data is not here; PRECURSOR_TEST_DATA names its folder")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report
