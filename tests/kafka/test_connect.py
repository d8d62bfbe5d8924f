"""What Kafka Connect and Debezium write."""

import os
import re
import shutil
import subprocess
import tempfile
import tomllib
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.config import Config
from monitor.config.cluster import cluster_of
from stream_sources.clock import datetime_of
from stream_sources.kafka.decoding import Decoder
from stream_sources.kafka.source import KafkaSource
from stream_sources.records import Correction, Incidents, Note, Readings, Skip
from tests import apache
from tests.kafka.feeds import DAYS, consuming, consuming_link_a, readings, wait_for
from tests.kafka.local import config_for
from tests.kafka.test_messages import encoded
from tests.monitors import LINK
from tests.pems import written
from tests.programs import eventually, free_port, replayed, started

COLUMNS = '[tables.columns]\nid = "crash_no"\ntime = "Reported"\nfreeway = "route"\npostmile = "mile"\n'
TIME, WALL_SECONDS = "2022-01-13 07:07:00", 1_642_057_620
ROW = {"crash_no": 7, "reported": TIME, "route": 580, "direction": "E", "mile": 2.5}


def options_of(settings):
    return Config.model_validate(tomllib.loads(f"{LINK}\n{settings}")).read_options()


def events(*messages, settings=COLUMNS, feed="incidents"):
    decoder = Decoder(feed, "topic", 0, options_of(settings))
    found = [
        event for at, message in enumerate(messages) for event in decoder.decode(encoded(message), at, 1)
    ]
    return [*found, *decoder.drain()]


def incidents_in(found):
    rows = [row for event in found if isinstance(event, Incidents) for row in event.rows]
    return rows + [event.incident for event in found if isinstance(event, Correction) and event.incident]


def times_in(found):
    return [str(datetime_of(row.time)) for row in incidents_in(found)]


def causes_in(found):
    return " ".join(event.cause for event in found if isinstance(event, Skip))


def struct(**types):
    return {"type": "struct", "fields": [{"field": field, **of} for field, of in types.items()]}


def change(op, before=None, after=None):
    return {"before": before, "after": after, "source": {"connector": "postgresql"}, "op": op, "ts_ms": 1}


def typed_change(row, **types):
    schema = struct(after=struct(**{field: {"type": "", "name": name} for field, name in types.items()}))
    return {"schema": schema, "payload": change("c", after=row)}


def sent_as_connect(topics, *messages):
    args = [part for message in messages for part in (topics.incidents, *message)]
    subprocess.run(apache.java("SendAsConnect", topics.hosts, *args), check=True)


@pytest.mark.apache
def test_connects_own_converter_is_read_with_and_without_its_schema(topics):
    def read(settings):
        cluster, found = cluster_of(config_for(topics), topics.hosts), []
        with closing(KafkaSource(cluster, options_of(settings), {}, None, str)) as source:
            eventually(lambda: found.extend(source.poll(0.1)) or source.caught_up)
        return found

    topics.create(1)
    forms = [("true", "BASE64"), ("true", "NUMERIC"), ("false", "NUMERIC"), ("false", "BASE64")]
    sent_as_connect(topics, *((f"2022-01-1{day}T15:07:00Z", *form) for day, form in enumerate(forms)))
    found = read(COLUMNS)
    assert times_in(found) == [f"2022-01-1{day} 07:07:00" for day in range(3)]
    assert {row[3:9] for row in incidents_in(found)} == {("580", "E", 2.5, "", 37.888907, -122.175662)}
    [skip] = [event for event in found if isinstance(event, Skip)]
    assert skip.place.endswith("offset 6") and "decimal.format=NUMERIC" in skip.cause
    on_the_utc_clock = ["2022-01-10 15:07:00", "2022-01-11 15:07:00"]
    assert times_in(read(f'[tables]\nignore_utc = "incidents"\n{COLUMNS}'))[:2] == on_the_utc_clock
    assert times_in(read(COLUMNS.replace('"Reported"', '"utc_clock"\ndate = "utc_date"'))) == on_the_utc_clock


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("io.debezium.time.Timestamp", WALL_SECONDS * 10**3),
        ("io.debezium.time.MicroTimestamp", WALL_SECONDS * 10**6 + 5),
        ("io.debezium.time.NanoTimestamp", WALL_SECONDS * 10**9),
        ("io.debezium.time.ZonedTimestamp", "2022-01-13T15:07:00.000000Z"),
        ("org.apache.kafka.connect.data.Timestamp", WALL_SECONDS * 10**3),
    ],
)
def test_a_column_without_a_zone_is_the_wall_clock_with_or_without_the_schema(name, value):
    message = typed_change(ROW | {"reported": value}, reported=name)
    assert times_in(events(message, message["payload"])) == [TIME, TIME]


@pytest.mark.parametrize(
    ("row", "types"),
    [
        ({"reported": "2022-01-13T07:07:00Z"}, {"reported": "IsoTimestamp"}),
        ({"date": 19005, "reported": 25_620 * 10**6}, {"date": "Date", "reported": "MicroTime"}),
        ({"date": "2022-01-13Z", "reported": "07:07:00Z"}, {"date": "IsoDate", "reported": "IsoTime"}),
        ({"date": 19005 * 86_400_000, "reported": "7:07"}, {"date": "Timestamp"}),
        ({"reported": (WALL_SECONDS + 8 * 3600) * 1000}, {}),
    ],
)
def test_the_schema_says_what_a_time_is(row, types):
    named = {field: f"io.debezium.time.{kind}" for field, kind in types.items()}
    assert times_in(events(typed_change(ROW | row, **named))) == [TIME]


@pytest.mark.parametrize("clock", [30_000, 10**9, 25_620 * 10**6])
def test_a_count_since_midnight_without_its_schema_is_refused_and_not_misread(clock):
    found = events(change("c", after=ROW | {"date": 19005, "reported": clock}))
    assert not incidents_in(found) and "is not a date and time" in causes_in(found)


def test_a_decimal_that_brings_its_scale_needs_no_schema_and_a_misfit_in_another_column_costs_nothing():
    row = ROW | {"mile": {"scale": 2, "value": "APo="}, "cleared": 9_223_372_036_825_200_000}
    message = typed_change(row, cleared="io.debezium.time.MicroTimestamp")
    assert [row.postmile for row in incidents_in(events(message, message["payload"]))] == [2.5, 2.5]


def test_each_change_outranks_the_one_before_and_a_changed_id_withdraws_the_old_one():
    flattened = ROW | {"crash_no": 9, "__deleted": "true"}
    found = events(
        change("r", after=ROW),
        change("u", ROW, ROW | {"crash_no": 8}),
        change("d", {"crash_no": 8}),
        flattened,
    )
    steps = [
        (event.id, bool(event.incident), event.revision) for event in found if isinstance(event, Correction)
    ]
    assert [step[:2] for step in steps] == [
        ("7", True),
        ("8", True),
        ("7", False),
        ("8", False),
        ("9", False),
    ]
    assert steps[0][2] < steps[1][2] == steps[2][2] < steps[3][2]


def test_without_an_id_an_insert_counts_and_an_update_says_what_to_name():
    found = events(
        change("c", after=ROW), change("u", after=ROW), settings=COLUMNS.replace('id = "crash_no"', "")
    )
    assert times_in(found) == [TIME] and 'primary key under [tables.columns], as id = "..."' in causes_in(
        found
    )


def test_a_change_of_a_reading_replaces_it_and_a_delete_is_a_warning():
    row = {"detector": 400001, "time": "2022-01-13 07:00", "volume": 9}
    settings = '[tables.columns]\nstation = "detector"\nflow = "volume"'
    changes = (change("c", after=row), change("u", after=row | {"volume": 12}), change("d", row), change("m"))
    found = events(*changes, settings=settings, feed="readings")
    assert [event.values["flow"].tolist() for event in found if isinstance(event, Readings)] == [[[12]]]
    assert ["still counts" in event.text for event in found if isinstance(event, Note | Skip)] == [True]


def test_the_configs_name_comes_first_ours_still_serves_and_a_field_can_be_switched_off():
    ours = {"time": TIME, "freeway": 580, "direction": "E", "postmile": 1, "kind": "1183"}
    rows = incidents_in(events(ours, ours | {"mile": 3}, settings=f"{COLUMNS}kind = false"))
    assert [(row.postmile, row.kind) for row in rows] == [(1, ""), (3, "")]


def test_an_agencys_words_and_codes_stand_for_ours():
    words = '[tables.values]\ndirection = { "南向" = "S" }\nkind = { 1 = "Crash" }\npostmile = { 999 = "" }'
    row = ROW | {"direction": "南向", "kind": 1, "mile": 999.0}
    for message in (row, change("c", after=row)):
        [found] = incidents_in(events(message, settings=COLUMNS + words))
        assert (found.direction, found.kind.lower(), found.postmile) == ("S", "crash", None)


def test_a_time_may_come_in_parts_but_a_date_alone_is_none():
    parts = {"link": "A", "year": 2022, "month": 1, "day": 13, "hour": 7, "minute": 7}
    assert times_in(events(parts, {"link": "A", "date": TIME})) == [TIME, TIME]
    found = events({"station": 1, "date": DAYS[0], "clock": "07:05", "flow": 1}, feed="readings")
    assert "it has no time" in causes_in(found)


def test_a_lanes_reading_is_not_taken_for_its_stations():
    row = {"station": 1, "time": "2022-01-13 07:00", "flow": 1, "lane_no": 2}
    assert "one lane's reading" in causes_in(
        events(row, settings='[tables.columns]\nlane = "lane_no"', feed="readings")
    )


@pytest.mark.parametrize(("body", "form"), [(b"\x0e\x02A", "Avro or Protobuf"), (b'{"id": 7}', "JSON")])
def test_a_schema_registrys_message_is_named_with_what_to_do(body, form):
    said = causes_in(events(b"\0\0\0\1\2" + body))
    assert f"is {form} behind a schema registry (schema 258)" in said and "JsonConverter" in said


KEYS = st.sampled_from(["type", "name", "fields", "field", "items", "scale", "value", "reported", "crash_no"])
WORDS = st.sampled_from(
    ["struct", "array", "after", "io.debezium.time.Date", "org.apache.kafka.connect.data.Decimal"]
)
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e30, 1e30) | WORDS | st.just(ROW),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
)


@given(ANYTHING, ANYTHING, ANYTHING, st.sampled_from("crudx"))
def test_any_change_event_gives_a_correction_or_a_skip(schema, before, after, op):
    found = events({"schema": schema, "payload": change(op, before, after)})
    assert any(isinstance(event, Correction | Incidents | Skip) for event in found)


def test_a_service_follows_change_events_across_a_restart_and_passes_over_tombstones(topics, tmp_path):
    topics.create(1)
    topics.send(topics.readings, *map(readings, DAYS))
    other = ROW | {"crash_no": 8, "reported": f"{DAYS[1]} 08:00"}
    topics.send(topics.incidents, change("c", after=ROW), change("c", after=other), key=b"{}")
    settings = f"incidents_delay_minutes = 60\n{COLUMNS}"
    with consuming_link_a(topics, tmp_path, settings) as service:
        wait_for(service, days=3, incident_days=2)
    # Off the link, and by a clock that has been set back.
    topics.send(topics.incidents, change("u", after=ROW | {"mile": 9}), key=b"{}", timestamp_ms=1)
    with consuming_link_a(topics, tmp_path, settings) as service:
        wait_for(service, days=3, incident_days=1)
        topics.send(topics.incidents, change("d", {"crash_no": 8}), None, key=b"{}")
        wait_for(service, days=3, incident_days=0)
        topics.send(topics.incidents, change("c", after=other), key=b"{}")
        assert wait_for(service, days=3, incident_days=1)["skipped"] == {}


@contextmanager
def database():
    """Gives its port, and a function that runs SQL."""
    folders = [*map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))), os.environ["PATH"]]
    if not (initdb := shutil.which("initdb", path=os.pathsep.join(folders))):
        pytest.skip("PostgreSQL is not installed")
    programs, port = Path(initdb).resolve().parent, free_port()
    with tempfile.TemporaryDirectory() as folder:
        # It refuses to run as root.
        options = {"cwd": folder, "user": "nobody" if os.geteuid() == 0 else None}
        if options["user"]:
            shutil.chown(folder, options["user"])
        making = [
            programs / "initdb",
            "--no-sync",
            "-A",
            "trust",
            "-U",
            "debezium",
            "-E",
            "UTF8",
            "--no-locale",
        ]
        subprocess.run([*making, "data"], check=True, capture_output=True, **options)
        address = ("-h", "127.0.0.1", "-p", str(port))

        def sql(text, name="traffic"):
            asking = [programs / "psql", "-X", *address, "-U", "debezium", "-d", name, "-c", text]
            return subprocess.run(asking, check=True, stdout=subprocess.PIPE, text=True).stdout

        serving = ("-D", "data", *address, "-k", "", "-c", "wal_level=logical")
        with started(*serving, command=[programs / "postgres"], **options):
            eventually(lambda: not subprocess.run([programs / "pg_isready", "-q", *address]).returncode)
            sql("CREATE DATABASE traffic", "postgres")
            yield port, sql


@pytest.mark.apache
def test_the_manuals_recipe_through_debezium_gives_a_replay_of_the_tables(topics, tmp_path):
    recipe = (Path(__file__).parents[2] / "docs/kafka.md").read_text().partition("## From a database")[2]
    blocks = dict(reversed(re.findall(r"(?s)```(\w+)\n(.*?)```", recipe)))
    config = written(tmp_path / "config.toml", blocks["toml"] + LINK)

    def replay_of_the_tables():
        for table in ("crash", "detector_count"):
            written(tmp_path / f"tables/{table}.csv", sql(f"COPY {table} TO STDOUT CSV HEADER"))
        return replayed(tmp_path / "tables", "--config", config)["links"]

    with database() as (port, sql):
        sql(blocks["sql"])
        sql("""
            INSERT INTO detector_count SELECT 400001, start, 50 + hashtext(start::text) % 40
            FROM generate_series('2022-01-01'::timestamp, '2022-01-20 23:55', '5 min') start;
            INSERT INTO crash
            SELECT n, '2022-01-01 07:07'::timestamp + n * '49 hours'::interval, 580, 'Outbound', 2.55
            FROM generate_series(0, 5) n
        """)
        own = f"database.hostname=127.0.0.1\ndatabase.port={port}\ndatabase.password=unused\n"
        connector = written(tmp_path / "connector.properties", blocks["properties"] + own)
        worker = {
            "bootstrap.servers": topics.hosts,
            "listeners": f"http://127.0.0.1:{free_port()}",
            "offset.storage.file.filename": tmp_path / "offsets",
            "plugin.discovery": "service_load",
            **dict.fromkeys(
                ("key.converter", "value.converter"), "org.apache.kafka.connect.storage.StringConverter"
            ),
        }
        connect = apache.java("org.apache.kafka.connect.cli.ConnectStandalone")
        topics.env = {name: value for name, value in topics.env.items() if not name.endswith("_TOPIC")}
        with (
            started(
                apache.write_properties(tmp_path / "worker.properties", worker), connector, command=connect
            ),
            consuming(topics, config) as service,
        ):
            [link] = service.wait_for_links(replay_of_the_tables())["links"]
            assert (link["days"], link["incident_days"]) == (20, 6)
            sql("""
                UPDATE crash SET reported = reported + '20 min' WHERE crash_no = 0;
                UPDATE crash SET mile = 70 WHERE crash_no = 1;
                UPDATE crash SET crash_no = 12 WHERE crash_no = 2;
                DELETE FROM crash WHERE crash_no IN (3, 4);
                INSERT INTO crash VALUES (4, '2022-01-19 09:09', 580, 'Outbound', 1.5);
                UPDATE detector_count SET vehicles = vehicles + 7 WHERE start < '2022-01-02'
            """)
            status = service.wait_for_links(replay_of_the_tables())
            assert status["links"][0]["incident_days"] == 4 and status["skipped"] == {}
