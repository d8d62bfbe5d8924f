"""The quick ways through a file give what the plain ways give, errors included."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from stream_sources.tables import delimited, station_fields
from stream_sources.tables.number_sheet import NumberSheet
from stream_sources.tables.station_fields import StationFields
from stream_sources.tables.table import Layout
from stream_sources.tables.text import line_blocks
from tests.pems import read, station_day, written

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


@pytest.mark.parametrize("seed", range(8))
def test_arrow_reads_what_python_reads(tmp_path, monkeypatch, seed):
    text = "".join(line for line in damaged_day(seed).splitlines(True) if line.count(",") == 51)
    quick = read(path := written(tmp_path / "a", text))
    monkeypatch.setattr(delimited, "_ARROW_BYTES", 1 << 40)
    assert counted(quick) == counted(read(path))


@pytest.mark.parametrize("seed", range(12))
def test_lifting_the_fields_out_reads_what_splitting_the_lines_reads(tmp_path, monkeypatch, seed):
    text = damaged_day(seed).replace("\n", "\r\n" if seed % 2 else "\n")
    plain, taken, add = read(path := written(tmp_path / "a", text)), [], StationFields.add
    # Small pieces, so that some are taken and some declined.
    monkeypatch.setattr(delimited, "line_blocks", lambda stream, start, *_: line_blocks(stream, start, 2000))
    monkeypatch.setattr(station_fields, "_WORTHWHILE_BYTES", 0)
    monkeypatch.setattr(station_fields, "_ROWS", 100)
    monkeypatch.setattr(StationFields, "add", lambda *args: taken.append(add(*args)) or taken[-1])
    quick = read(path)
    assert counted(quick) == counted(plain) and any(taken)
    assert {str(skip) for skip in plain.skips if "more like it" not in skip.cause} <= set(
        map(str, quick.skips)
    )


FIELD = st.text("0123456789.-x ", max_size=9)


@given(st.lists(st.tuples(st.sampled_from(TIMES), *[FIELD] * 5), min_size=1, max_size=6))
@example([(TIMES[0], station, "100", flow, "", "1") for station, flow in zip("12121", "77877", strict=True)])
@example([(TIMES[0], "12345678", "1234567", "12345678", "12345678", "")])
def test_fields_of_any_length_are_lifted_whole_or_declined(rows):
    columns = {"time": 0, "station": 1, "observed": 8, "flow": 9, "occupancy": 10, "speed": 11}
    text = "".join(",".join([*row[:2], *[""] * 6, *row[2:], *[""] * 40]) + "\n" for row in rows)
    fields = StationFields(Layout("", 1, 52, columns, bare_quotes=True), None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(station_fields, "_WORTHWHILE_BYTES", 0)
        count = fields.add(text.encode(), 1)
    usual = all(row[0] in TIMES[:2] and max(map(len, row[1:])) <= 8 for row in rows)
    assert count == (len(rows) if usual else None)
    lifted = [
        zip(*(block.columns[role].each(str) for role in columns), strict=True) for block in fields.drain()
    ]
    assert list(map(list, lifted)) == [rows] * usual


@pytest.mark.parametrize("shift", range(8))
def test_a_field_is_lifted_as_far_as_one_word_of_commas_reaches(monkeypatch, shift):
    monkeypatch.setattr(station_fields, "_WORTHWHILE_BYTES", 0)
    layout = Layout("", 1, 21, {"time": 0, "station": 1, "flow": 3}, bare_quotes=True)
    for between in range(80):
        first = f"{TIMES[0]},7,,1{',' * 17}{'x' * shift}\n"
        fields = StationFields(layout, None)
        count = fields.add(f"{first}{TIMES[0]},8,{'x' * between},42{',' * 17}\n".encode(), 1)
        flows = [block.columns["flow"].each(str) for block in fields.drain()]
        assert (count, flows) == ((2, [["1", "42"]]) if len("8,,42,") + between <= 57 else (None, []))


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


def sheet_xml(path):
    with zipfile.ZipFile(path) as archive:
        return archive.read("xl/worksheets/sheet1.xml")


def test_the_shortcut_through_a_real_export_gives_calamines_numbers(shared_data):
    paths = sorted(path for path in (shared_data / "orange/downloads").glob("*/*") if path.stat().st_size)[
        ::9
    ]
    for path in paths:
        header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
        sheet = NumberSheet.of(sheet_xml(path))
        [block] = sheet.blocks(Layout("", 2, len(header), {name: at for at, name in enumerate(header)}))
        assert sheet.head == [(1, header)]
        for at, name in enumerate(header[1:], 1):
            assert block.columns[name].tolist() == [row[at] for row in rows]
    assert len(paths) > 30


@pytest.mark.parametrize(
    "change",
    [
        (b"<v>100</v>", b"<v>-100</v>"),
        (b"<v>100</v>", b"<v>1e2</v>"),
        (b'r="B9"', b'r="C9"'),
        (b'"n"><v>', b'"s"><v>'),
    ],
)
def test_the_shortcut_declines_any_other_sheet(shared_data, change):
    xml = sheet_xml(min((shared_data / "orange/downloads/1201998").iterdir()))
    xml = xml.replace(b"<v>100.0<", b"<v>100<")
    assert NumberSheet.of(xml) is not None and change[0] in xml
    assert NumberSheet.of(xml.replace(*change, 1)) is None
