import pytest
from playwright.sync_api import sync_playwright

from tests.programs import precursor, tool
from tests.reports.pages.roads import snapshot_of, write_roads


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=tool("chromium"))
        yield chromium
        chromium.close()


@pytest.fixture(scope="package")
def report_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    precursor("replay", *write_roads(folder), "--report", folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="package")
def snapshot(tmp_path_factory):
    return snapshot_of(tmp_path_factory.mktemp("snapshot"))
