import os

# As in the command. The arrays are small, and further threads only spin on the other tests' core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from tests import apache
from tests.broker import Topics, any_broker
from tests.kafka.secured import secured_broker
from tests.programs import precursor, replayed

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


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Three weeks of the six simulated bridges, with what `replay` makes of them."""
    folder = tmp_path_factory.mktemp("simulated")
    precursor("simulate", "bridges", "--out", folder, "--days", 21)
    config = folder / "config.toml"
    found = replayed(folder, "--config", config)
    return SimpleNamespace(
        folder=folder,
        config=config,
        links=found["links"],
        areas=found["areas"],
        files=sorted(folder.glob("simulated_*")),
    )


@pytest.fixture(scope="session")
def orange(shared_data):
    folder, config = shared_data / "orange/downloads", shared_data / "orange/default.toml"
    return SimpleNamespace(folder=folder, config=config, links=replayed(folder, "--config", config)["links"])


@pytest.fixture(scope="session")
def secured(tmp_path_factory):
    with secured_broker(tmp_path_factory.mktemp("secured")) as broker:
        yield broker


@pytest.fixture(scope="session")
def kafka_hosts(request):
    if apache.JARS and "KAFKA_BOOTSTRAP" not in os.environ:
        yield request.getfixturevalue("secured").hosts
    else:
        with any_broker() as hosts:
            yield hosts


@pytest.fixture
def topics(kafka_hosts):
    made = Topics(kafka_hosts)
    yield made
    made.delete()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """`make test-kafka` picks the tests marked `kafka`, and only it runs those marked `apache`."""
    for item in items:
        fixtures = getattr(item, "fixturenames", ())
        if "secured" in fixtures:
            item.add_marker("apache")
        if "kafka_hosts" in fixtures or item.get_closest_marker("apache"):
            item.add_marker("kafka")
    if not apache.JARS:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("apache")])
        items[:] = [item for item in items if not item.get_closest_marker("apache")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report
