"""Damaged input gives records or our own errors, and input past a limit is refused."""

import gzip
import io
import resource
import zipfile
import zlib

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from monitor.engine.input_counts import REASONS
from stream_sources import limits
from stream_sources.folder.reading import in_time_order
from stream_sources.options import ReadOptions
from tests.formats.test_incidents import WEB
from tests.pems import chp_day, read, station_day, station_line, workbook, written, zipped
from tests.programs import precursor
from tests.tables.test_as_saved import CLEAN

DAY = station_day("2022-01-13", {400001: 5, 400002: 6})


def parts_of(rows):
    with zipfile.ZipFile(workbook(io.BytesIO(), rows, {"Segment Name": "VDS 400001"})) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}


def as_parquet(columns):
    parquet.write_table(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue()


SHEETS = {"series": parts_of([["5 Minutes", "Speed (mph)"], [44574.5, 60]]), "incidents": parts_of(WEB)}
SOUND = {
    **{kind: text.encode() for kind, text in CLEAN.items()},
    "large station": DAY.encode(),
    "utf-16": CLEAN["readings"].encode("utf-16"),
    "gzip": gzip.compress(DAY.encode(), mtime=0),
    "zip": zipped({"a.txt": CLEAN["chp"], "b.gz": gzip.compress(CLEAN["live"].encode(), mtime=0)}),
    "xlsx": zipped(SHEETS["series"]),
    "parquet": as_parquet({"time": ["2022-01-13 07:00"] * 2, "station": ["a", "b"], "flow": [1.5, None]}),
}
PIECES = [
    b"",
    b",",
    b"\n",
    b"\r",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"9" * 25,
    b"1e999",
    b"nan",
    b"/",
    b"\t",
    b"<",
    b"\xc2\xb2",
]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 3, 20, 10**6]),
        st.sampled_from(PIECES) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def spoiled(data, edits):
    for where, length, piece in edits:
        at = int(where * len(data))
        data = data[:at] + piece + data[at + length :]
    return data


def check(path):
    options = {"known_stations": frozenset({"400001"}), "corridors": True}
    in_time_order([path], ReadOptions(**options))
    for stations in (None, frozenset({"400001"})):
        contents = read(path, stations=stations, **options)
        assert contents.kinds or contents.skips
        assert all(skip.reason in REASONS and path.name in skip.place for skip in contents.skips)
        assert all(abs(value) <= limits.LARGEST_NUMBER for value in contents.readings.values())


@pytest.mark.parametrize("kind", SOUND)
@settings(max_examples=60)
@given(edits=EDITS)
def test_a_damaged_file_gives_records_or_our_own_errors(tmp_path, kind, edits):
    check(written(tmp_path / "400001", spoiled(SOUND[kind], edits)))


@pytest.mark.parametrize("kind", SHEETS)
@settings(max_examples=60)
@given(edits=EDITS, part=st.sampled_from(["worksheets/sheet1", "worksheets/sheet2", "workbook", "styles"]))
def test_a_workbook_with_a_damaged_part_does_too(tmp_path, kind, edits, part):
    name = f"xl/{part}.xml"
    check(written(tmp_path / "400001", zipped(SHEETS[kind] | {name: spoiled(SHEETS[kind][name], edits)})))


@pytest.mark.parametrize("kind", ["large station", "chp", "gzip", "zip", "xlsx", "parquet"])
def test_a_file_that_is_cut_off_is_named_and_skipped_whole(tmp_path, kind):
    refusal = read(written(tmp_path / "cut", SOUND[kind][:-70])).refusal
    assert refusal.startswith("damaged_file") and "cut" in refusal


EMPTY = {"no bytes": b"", "blank lines": b"\r\n\r\n", "gzip": gzip.compress(b""), "zip": zipped({})}


@pytest.mark.parametrize("kind", EMPTY)
def test_an_empty_download_is_named(tmp_path, kind):
    assert read(written(tmp_path / "a", EMPTY[kind])).refusal.startswith("empty_file")


def test_archives_are_opened_inside_each_other_whatever_their_names(tmp_path):
    inner = zipped({"day": gzip.compress(DAY.encode()), "__MACOSX/._day": b"x", "broken": b"\x1f\x8b"})
    contents = read(written(tmp_path / "a.txt", zipped({"inner": inner, "chp": chp_day("2022-01-13")})))
    assert (len(contents.of("flow")), len(contents.incidents)) == (576, 2)
    assert {skip.reason for skip in contents.skips} == {"temporary_file", "damaged_file"}


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(DAY.encode())))), "3 archives"),
        (DAY.encode() + b"1" * 3 * limits.MIB, "line over the limit of 1 MiB"),
        (zipped(SHEETS["series"] | {"xl/worksheets/sheet1.xml": b'<sheetData><c r="XFD999999"/>'}), "cells"),
    ],
    ids=["nesting", "line", "sheet"],
)
def test_input_past_a_limit_is_refused_with_that_limit(tmp_path, content, limit):
    refusal = read(written(tmp_path / "a", content)).refusal
    assert refusal.startswith("too_large") and limit in refusal


def endless(filler):
    """About 64 GiB in under 1 MiB: a gzip of 4,096 gzips."""
    member = gzip.compress(filler * (16 * limits.MIB // len(filler)))
    packer = zlib.compressobj(wbits=31)
    first = packer.compress(gzip.compress(DAY.encode()))
    return first + b"".join(packer.compress(member) for _ in range(4096)) + packer.flush()


@pytest.mark.parametrize(
    "filler",
    [b"\n", b",\r\n", station_line("2022-01-13 07:00", 400001, 5).encode()],
    ids=["blank", "commas", "rows"],
)
def test_a_small_archive_that_expands_without_end_is_refused_under_a_memory_cap(tmp_path, filler):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    done = precursor("inspect", written(tmp_path / "a.gz", endless(filler)), status=1, preexec_fn=cap)
    assert "past the limit" in done.stdout and "(too_large)" in done.stdout
