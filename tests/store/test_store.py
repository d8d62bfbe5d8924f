import logging
import resource
import shutil
import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from msgspec import msgpack

from monitor.errors import StoreError
from monitor.store import Store, packing
from stream_sources.records import Readings
from tests.monitors import LINK, Monitor
from tests.pems import chp_day, chp_line, station_day, written
from tests.programs import precursor

DAYS = [f"2022-01-{day}" for day in range(13, 19)]


def filled(folder, config=LINK, state=None):
    monitor = Monitor(folder, config, state)
    for at, day in enumerate(DAYS):
        flows = {
            station: lambda slot, step=at + station % 9: slot * step % 17 for station in range(400001, 400004)
        }
        hazard = chp_line(f"{day} 06:{at}5", 7, kind="1125-Traffic Hazard")
        monitor.feed(day, station_day(day, flows, speed=50 + at % 4))
        monitor.feed(f"chp {day}", chp_day(day, f"{7 + at:02}:10") + hazard * (at % 2))
    return monitor


@pytest.fixture
def state(tmp_path):
    filled(tmp_path / "input", state=tmp_path / "state").close()
    shutil.rmtree(tmp_path / "input")
    return tmp_path / "state"


def reopened(state, config=LINK):
    with closing(Monitor(None, config, state)) as monitor:
        return monitor.links()


@pytest.mark.parametrize(
    "change",
    [
        '[window]\nstart = "00:00"\nend = "09:00"',
        "[gap]\nlag = 6",
        "exclude_dates = [2022-01-15]",
        'incidents = "collisions"',
        'variables = ["speed"]',
    ],
)
def test_a_restart_gives_the_same_without_the_input_and_so_does_a_changed_config(tmp_path, state, change):
    config = f"{change}\n{LINK}"
    assert reopened(state, config) == filled(tmp_path, config).links() != filled(tmp_path).links()
    assert reopened(state) == filled(tmp_path).links()


def test_a_gained_station_with_no_history_is_reported(state, caplog):
    with caplog.at_level(logging.WARNING):
        reopened(state)
        assert not caplog.text
        reopened(state, LINK.replace("400002", "400002, 400003"))
    assert 'link "A": the store has no history for station 400003' in caplog.text


def test_a_second_process_on_one_state_folder_is_refused(tmp_path, state):
    with closing(Store(state)):
        config = written(tmp_path / "links.toml", LINK)
        done = precursor("run", "--config", config, "--follow", tmp_path, "--state", state, status=1)
    assert f"{state}: is locked, in use by another Precursor process" in done.stderr


def test_a_newer_format_is_refused_and_left_as_it_is(state):
    with closing(sqlite3.connect(state / "store.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    before = (state / "store.sqlite").read_bytes()
    with pytest.raises(StoreError, match=r"format version 99, which is newer .* upgrade Precursor"):
        Store(state)
    assert (state / "store.sqlite").read_bytes() == before


def flipped_in_a_blob(data, path):
    with closing(sqlite3.connect(path)) as database:
        [blob] = database.execute("SELECT data FROM readings").fetchone()
    at = data.index(blob[:150]) + 100
    return data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, _: b"",
        lambda data, _: data[: len(data) // 2],
        lambda data, _: b"x" * 100 + data[100:],
        lambda data, _: data[:8192] + bytes(8192) + data[16384:],
        flipped_in_a_blob,
    ],
)
def test_a_damaged_store_stops_the_service_and_is_not_overwritten(tmp_path, state, damage):
    path = state / "store.sqlite"
    path.write_bytes(damaged := damage(path.read_bytes(), path))
    options = ("--follow", tmp_path, "--state", state, "--listen", "127.0.0.1:0")
    done = precursor("run", "--config", written(tmp_path / "links.toml", LINK), *options, status=1)
    assert f"{path}: the store is damaged" in done.stderr and "restore a backup" in done.stderr
    assert path.read_bytes() == damaged


def test_a_full_disk_stops_the_service_and_what_was_stored_is_safe(tmp_path, state):
    before, draw = reopened(state), np.random.default_rng(0)
    flows = dict.fromkeys((400001, 400002), lambda _: draw.random())
    written(tmp_path / "more/days", station_day("2022-01-19", flows, count=288 * 60))
    room = (state / "store.sqlite").stat().st_size
    done = precursor(
        *("run", "--config", written(tmp_path / "links.toml", LINK), "--follow", tmp_path / "more"),
        *("--state", state, "--listen", "127.0.0.1:0"),
        # A limit on the size of files fails a write as a full disk does.
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        status=1,
    )
    assert "cannot write to the store" in done.stderr and "check that the disk has space" in done.stderr
    assert reopened(state) == before


NUMBERS = st.sampled_from(
    [
        st.integers(-130, 130).map(float),
        st.integers(-40_000, 40_000).map(lambda number: number / 10_000),
        st.integers(-(2**32), 2**32).map(float),
        st.floats(-1e12, 1e12),
    ]
)


@given(NUMBERS.flatmap(lambda numbers: arrays(float, (3, 50), elements=numbers | st.just(np.nan))))
def test_packing_keeps_every_digit(plane):
    blob = packing.pack_readings(Readings(1, 5, ("a", "b", "c"), {"flow": plane}, plane[::-1]))
    back = packing.unpack_readings(1, blob)
    np.testing.assert_array_equal(back.values["flow"], plane)
    np.testing.assert_array_equal(back.observed, plane[::-1])
    assert (back.first_slot, back.stations) == (5, ("a", "b", "c"))


@pytest.mark.parametrize(("most", "is_noise"), [(9, False), (5000, True), (10**8, True)])
def test_a_large_plane_is_one_zlib_stream_with_a_checksum_also_where_its_noise_is_not_deflated(
    most, is_noise
):
    plane = np.random.default_rng(most).integers(0, most, (300, 288)).astype(float)
    blob = packing.pack_readings(Readings(1, 0, tuple(map(str, range(300))), {"flow": plane}))
    np.testing.assert_array_equal(packing.unpack_readings(1, blob).values["flow"], plane)
    stream, lowest = msgpack.decode(blob)[1]["flow"], plane.astype(np.int64).astype(np.uint8).tobytes()
    assert zlib.decompress(stream)[2:].startswith(lowest) and (lowest[:999] in stream) == is_noise
    at = blob.index(stream) + 500
    with pytest.raises(packing.DAMAGE):
        packing.unpack_readings(1, blob[:at] + bytes([blob[at] ^ 1]) + blob[at + 1 :])
