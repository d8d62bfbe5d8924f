"""The quick ways through a file give what the plain ways give, errors included."""

import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.pems import read, station_day, station_line, written, zipped

WANTED = frozenset({"400003", "400017", "4000031", "77"})
TIMES = ["01/13/2022 07:05:00", "01/13/2022 07:05:01", "01/13/2022 07:05:000", "01/13/2022 07:05"]


def damaged_day(seed):
    """A district's morning, in which some lines of every station have one field spoiled."""
    random = np.random.default_rng(seed)
    stations = [*range(400001, 400030), 4000031, 4000039, 77]
    lines = station_day("2022-01-13", dict.fromkeys(stations, lambda slot: slot), "20:00", 48).splitlines()
    spoils = [
        "",
        "x",
        "-1",
        "1e99",
        "12345678",
        "123456789",
        " 5",
        "1,2",
        "01/13/2022 7:05",
        "400003.0",
        " 400017",
        "101",
    ]
    for at in random.integers(50, len(lines), 10 * seed):
        fields = lines[at].split(",")
        fields[random.choice([0, 1, 8, 9, 10, 11, 30])] = random.choice(spoils)
        lines[at] = ",".join(fields)
    return "\n".join(lines) + "\n"


def counted(contents):
    return replace(contents, skips=sum(skip.count for skip in contents.skips))


def padding(size):
    """A good line of that length. Only large pieces of a file take the shortcuts."""
    return station_line("2022-01-13 00:00", 5, 1)[:-1].ljust(size, "0") + "\n"


def both_ways(tmp_path, text, size):
    """As it is, and with a quote in each piece, which only the plain way takes."""
    start = station_day("2022-01-13", {6: 1}, count=3)
    return (
        read(written(tmp_path / "a", start + padding(size)[:-2] + f"{end}\n" + text)) for end in ("0", '"')
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("size", [200, 600_000], ids=["Arrow", "lifted fields"])
def test_a_quick_way_reads_what_splitting_the_lines_reads(tmp_path, seed, size):
    lines = damaged_day(seed).replace("\n", "\r\n" if seed % 2 else "\n").splitlines(True)
    # Any of these would send the whole piece another way.
    odd = r"123456789|2022 7:05|^(?!01/13/2022 \d\d:\d\d:00,)" if size > 200 else "^$"
    kept = [line for line in lines if line.count(",") == 51 and not re.search(odd, line)]
    for text in ("".join(kept), "".join(lines)):
        quick, plain = both_ways(tmp_path, text, size)
        assert counted(quick) == counted(plain) and len(plain.readings) > 4000
    assert set(map(str, quick.skips)) == set(map(str, plain.skips))


FIELD = st.text("0123456789.-x ", max_size=9)
USUAL = st.tuples(st.sampled_from(TIMES[:2]), *[FIELD.map(lambda field: field[:8])] * 5)
ROWS = st.tuples(st.sampled_from(TIMES), *[FIELD] * 5)


@given(st.lists(USUAL, min_size=1, max_size=6) | st.lists(USUAL | ROWS, min_size=1, max_size=6))
@example([(TIMES[0], station, "100", flow, "", "1") for station, flow in zip("12121", "77877", strict=True)])
@example([(TIMES[0], "12345678", "100.0000", "12345678", "12345678", "")])
def test_fields_of_any_length_are_read_whole(tmp_path, rows):
    text = "".join(",".join([*row[:2], *[""] * 6, *row[2:], *[""] * 40]) + "\n" for row in rows)
    quick, plain = both_ways(tmp_path, text, 600_000)
    assert quick == plain


@pytest.mark.parametrize("shift", range(8))
def test_a_field_is_read_however_far_from_its_lines_start(tmp_path, shift):
    for between in range(20, 50):
        line = f"{TIMES[0]},8,,,,,{'x' * between},,100,42,,{',' * 40}\n"
        quick, plain = both_ways(tmp_path, line, 600_000 + shift)
        assert quick == plain and quick.of("flow")["8", "2022-01-13 07:05"] == 42


@pytest.mark.parametrize("seed", range(8))
def test_dropping_other_stations_lines_unparsed_keeps_every_check_on_the_rest(tmp_path, seed):
    text = damaged_day(seed)
    quick = read(written(tmp_path / "a", text), stations=WANTED)
    # With tabs, every line is parsed.
    plain = read(written(tmp_path / "a", text.replace(",", "\t")), stations=WANTED)
    assert (quick.readings, quick.whole_days) == (plain.readings, plain.whole_days) and quick.whole_days

    def of_wanted(contents):
        lines = text.splitlines()
        places = (
            (skip, lines[int(skip.place.split()[-1]) - 1]) for skip in contents.skips if "line" in skip.place
        )
        return {
            skip.place for skip, line in places if line.split(",")[1] in WANTED and "fields" not in skip.cause
        }

    assert of_wanted(quick) == of_wanted(plain)


def changed(tmp_path, path, *changes):
    """A workbook, read after these changes to its first sheet."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert old in parts[SHEET]
        parts[SHEET] = parts[SHEET].replace(old, new, 1)
    return read(written(tmp_path / "a.xlsx", zipped(parts)))


SHEET = "xl/worksheets/sheet1.xml"
# The same to any reader of XML, but not as PeMS writes it.
BY_CALAMINE = (b'<c r="A1" ', b'<c  r="A1" ')


def test_the_shortcut_through_a_real_export_gives_calamines_numbers(tmp_path, shared_data):
    paths = sorted(path for path in (shared_data / "orange/downloads").glob("*/*") if path.stat().st_size)
    for path in paths[::19]:
        assert (quick := read(path)) == changed(tmp_path, path, BY_CALAMINE) and quick.readings
    assert len(paths) > 300


@pytest.mark.parametrize(
    "change",
    [
        *(
            (b"<v>58.0</v>", b"<v>%s</v>" % cell)
            for cell in (b"-58", b"1e2", b"", b"5x", b"58.0000000000000001")
        ),
        (b'r="B9"', b'r="C9"'),
        (b'"n"><v>58.0', b'"b"><v>1'),
    ],
)
def test_it_does_so_for_an_odd_cell_too(tmp_path, shared_data, change):
    path = shared_data / "orange/downloads/1201998/1_flow.xlsx"
    assert changed(tmp_path, path, change) == changed(tmp_path, path, change, BY_CALAMINE)
