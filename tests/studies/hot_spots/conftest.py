import pytest

import monitor
from tests.studies.hot_spots.one_road import CONFIG, tables


@pytest.fixture(scope="package")
def frames():
    return tables()


@pytest.fixture(scope="package")
def result(frames):
    return monitor.replay(*frames, config=CONFIG)
