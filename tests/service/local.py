"""The services inside the test's own process, with no address."""

from contextlib import closing, contextmanager

from monitor.engine.input_counts import InputCounts
from monitor.service.loop import Service
from monitor.service.publisher_health import PublisherHealth
from monitor.service.sending import Sender
from monitor.store import Store
from stream_sources.kafka.cluster import Cluster
from tests.monitors import config_of


@contextmanager
def service_on(state, config, connect, stop):
    """`connect` makes the source from the stored positions."""
    with closing(Store(state)) as store:
        yield Service(config_of(config), store, lambda _: connect(store.positions()), stop)


def unused_publishers_metrics():
    with closing(Store()) as store:
        sender = Sender(Cluster((), {}, "", 1), store, counts := InputCounts(), None)
    return PublisherHealth(sender, counts, simulated=False).metrics().decode()
