import pytest

from tests.reports.pages.roads import snapshot_of


@pytest.fixture(scope="package")
def snapshot(tmp_path_factory):
    return snapshot_of(tmp_path_factory.mktemp("snapshot"))
