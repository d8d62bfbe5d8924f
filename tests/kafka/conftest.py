import pytest

from tests.broker import Topics, own_broker


@pytest.fixture(scope="session")
def local_broker():
    with own_broker() as broker:
        yield broker


@pytest.fixture
def local_topics(local_broker):
    """For tests that put the proxy in front of the broker, which a real cluster would not allow."""
    made = Topics(local_broker.hosts)
    yield made
    made.delete()
