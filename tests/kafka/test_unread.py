"""A day whose incidents may have been in a message that was not read never passes for incident-free."""

import pytest

from tests.kafka.feeds import consuming_link_a, incident, progress, readings, wait_for

WEEK = [f"2022-01-{day}" for day in range(10, 17)]
AVRO = b"\0\0\0\0\1\x0e\x02A"
DELAY = "incidents_delay_minutes = 60"


@pytest.fixture
def week(topics):
    topics.create(1)
    topics.send(topics.readings, *map(readings, WEEK))
    return topics


def test_no_delay_closes_a_day_of_a_topic_that_cannot_be_read_until_it_is_made_anew(week, tmp_path):
    week.send(week.incidents, AVRO, AVRO)
    for _ in range(2):
        with consuming_link_a(week, tmp_path, DELAY) as service:
            status = service.status()
            assert status["links"][0]["days"] == 0 and "could not be read" in str(status["warnings"])
    week.delete()
    week.create(1)
    week.send(week.incidents, incident(WEEK[1]))
    with consuming_link_a(week, tmp_path, DELAY) as service:
        assert "could not be read" not in str(wait_for(service, days=7, incident_days=1)["warnings"])


def test_no_progress_closes_it_but_one_that_says_that_its_rows_came_later(week, tmp_path):
    rows = [AVRO if day in (WEEK[2], WEEK[6]) else incident(day) for day in WEEK]
    week.send(
        week.incidents, *(part for day, row in zip(WEEK, rows, strict=True) for part in (row, progress(day)))
    )
    week.send(week.incidents, progress(WEEK[6]) | {"from": f"{WEEK[0]} 00:00"})
    with consuming_link_a(week, tmp_path) as service:
        assert wait_for(service, days=5, incident_days=5, uncovered_days=2)["skipped"] == {"bad_message": 2}
        [offset] = week.send(week.incidents, incident(WEEK[2]))
        week.send(week.incidents, progress(WEEK[2]) | {"first_offset": offset})
        wait_for(service, days=6, incident_days=6, uncovered_days=1)


def test_a_bad_record_costs_its_own_day_or_those_between_its_neighbours_until_its_id_is_sent_again(
    week, tmp_path
):
    no_place, no_time = {"id": 1, "time": f"{WEEK[0]} 07:07"}, {"id": 2, "time": None, "link": "A"}
    week.send(week.incidents, [no_place, incident(WEEK[2])], no_time, incident(WEEK[4]))
    with consuming_link_a(week, tmp_path, DELAY) as service:
        wait_for(service, days=3, incident_days=0)
    week.send(week.incidents, incident(WEEK[3]) | {"id": 2})
    with consuming_link_a(week, tmp_path, DELAY) as service:
        wait_for(service, days=6, incident_days=3)
        week.send(week.incidents, {"id": 1, "withdrawn": True})
        wait_for(service, days=7, incident_days=3)


def test_what_holds_no_incident_costs_no_day_and_the_config_can_vouch_for_the_rest(week, tmp_path):
    week.send(week.incidents, b"", progress(WEEK[0], "readings"), incident(WEEK[5]), AVRO)
    with consuming_link_a(week, tmp_path, DELAY) as service:
        assert wait_for(service, days=5)["skipped"] == {"bad_message": 3}
    with consuming_link_a(
        week, tmp_path, f'{DELAY}\nincidents_complete = ["{WEEK[0]}", "{WEEK[6]}"]'
    ) as service:
        wait_for(service, days=7, incident_days=1)


def test_no_delay_closes_a_day_whose_incidents_expired(week, tmp_path):
    week.send(week.incidents, *map(incident, WEEK))
    week.expire({at: 3 for at in week.ends() if at.topic == week.incidents})
    with consuming_link_a(week, tmp_path, DELAY) as service:
        wait_for(service, days=3, incident_days=3)
