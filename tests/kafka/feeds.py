"""Messages for link A, as another producer would write them, and the service that reads them."""

from tests.monitors import LINK
from tests.pems import slots, written
from tests.programs import serving

DAYS = ("2022-01-13", "2022-01-14", "2022-01-15")


def readings(day, flow=1):
    return [{"time": time, "station": 400001, "flow": flow} for time in slots(f"{day} 00:00", 288)]


def incident(day, clock="07:07"):
    return {"time": f"{day} {clock}", "link": "A"}


def progress(day, feed="incidents"):
    return {"feed": feed, "from": f"{day} 00:00", "to": f"{day} 24:00"}


def send_day(topics, day, partitions=(0, 1)):
    topics.send(topics.readings, readings(day), partitions=partitions[-1:])
    topics.send(topics.incidents, incident(day), partitions=partitions[-1:])
    topics.send(topics.incidents, progress(day), partitions=partitions)


def consuming(topics, config, *options, ready=True):
    return serving("run", "--config", config, "--kafka", topics.hosts, *options, env=topics.env, ready=ready)


def consuming_link_a(topics, folder, settings="", ready=True):
    return consuming(
        topics, written(folder / "c.toml", f"{settings}\n{LINK}"), "--state", folder / "state", ready=ready
    )


def wait_for(service, **counts):
    return service.wait(lambda status: counts.items() <= status["links"][0].items())
