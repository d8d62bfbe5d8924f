import pytest

from tests.studies.forecast.road import Road


@pytest.fixture(scope="package")
def road():
    return Road()


@pytest.fixture(scope="package")
def days(road):
    return [road.day(number) for number in range(20)]
