import pytest

from tests.programs import precursor
from tests.reports.pages.browsing import launched
from tests.reports.pages.roads import snapshot_of, write_roads


@pytest.fixture(scope="package")
def browser():
    with launched() as chromium:
        yield chromium


@pytest.fixture(scope="package")
def report_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    precursor("replay", *write_roads(folder), "--report", folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="package")
def snapshot(tmp_path_factory):
    return snapshot_of(tmp_path_factory.mktemp("snapshot"))
