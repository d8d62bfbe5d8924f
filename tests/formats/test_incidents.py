import zipfile

import pytest

from tests.pems import METADATA_HEADER, chp_day, chp_line, metadata_line, read, workbook, written

T = "2022-01-13 07:07"
WEB = [
    ["Incident Id", "Start Time", "Duration (mins)", "Freeway", "CA PM", "Abs PM", "DESCRIPTION"],
    [77, "01-02-22 20:09", 5, "SR57-S", "R1.0", 12.5, "1125A-Animal Hazard"],
]


def test_a_chp_line_gives_the_absolute_postmile_and_the_whole_code(tmp_path):
    lines = chp_line(T, 5, "580,e", 70.1, "1125A-Animal Hazard") + chp_line(T, 6, postmile="", kind="CZP")
    assert read(written(tmp_path / "a", lines)).incidents == [
        (T, "5", "1125A", "580", "E", 70.1, ""),
        (T, "6", "CZP", "580", "E", None, ""),
    ]


@pytest.mark.parametrize("location", ["Main\nSt", "Main\r\nSt\nOfr", '12" pipe', '"Main St'])
def test_a_line_break_or_a_quote_in_a_location_loses_no_row(tmp_path, location):
    contents = read(
        written(tmp_path / "a", chp_line(T, 1) + chp_line(T, 2, location=location) + chp_line(T, 3))
    )
    assert ([row[1] for row in contents.incidents], contents.skips) == (["1", "2", "3"], [])


@pytest.mark.parametrize(
    ("clocks", "covered"),
    [
        (["14:28", "10:50", "12:00"], ("2022-01-13 10:50", "2022-01-13 14:28")),
        (["00:59", "14:28"], ("2022-01-13 00:00", "2022-01-13 14:28")),
        (["23:01", "01:01"], ("2022-01-13 01:01", "2022-01-14 00:00")),
    ],
)
def test_a_chp_file_covers_its_first_row_to_its_last_and_on_to_a_near_midnight(tmp_path, clocks, covered):
    lines = "".join(chp_line(f"2022-01-13 {clock}") for clock in clocks)
    assert read(written(tmp_path / "a", lines)).coverage == [covered]


def test_a_month_file_does_not_cover_the_dates_that_it_lacks(tmp_path):
    contents = read(written(tmp_path / "a", chp_day("2022-01-13") + chp_day("2022-01-15")))
    assert [start[:10] for start, _ in contents.coverage] == ["2022-01-13", "2022-01-15"]


@pytest.mark.parametrize("name", ["all_text_chp_incident_det_day_2022_01_13.txt", "renamed.txt"])
def test_dispatchers_notes_are_skipped_without_a_word_of_their_text(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "day.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("all_text_chp_incident_day_2022_01_13.txt", chp_day("2022-01-13"))
        archive.writestr(name, "1,88,01/13/2022 07:08:00,PRIVATE WORDS\n" * 3)
    contents = read(tmp_path / "day.zip")
    assert (len(contents.incidents), [skip.reason for skip in contents.skips]) == (2, ["private_notes"])
    assert "PRIVATE" not in repr(contents)


def test_a_web_list_is_month_first_and_covers_the_dates_of_its_second_sheet(tmp_path):
    dates = {"start date": "01/01/2022 00:00:00", "end date": "01/28/2022 23:59:00"}
    contents = read(workbook(tmp_path / "a.xlsx", WEB, dates))
    assert contents.incidents == [("2022-01-02 20:09", "77", "1125A", "57", "S", 12.5, "")]
    assert contents.coverage == [("2022-01-01 00:00", "2022-01-29 00:00")]


def test_a_web_list_as_text_covers_its_own_dates_and_says_so(tmp_path):
    contents = read(written(tmp_path / "a.tsv", "".join("\t".join(map(str, row)) + "\n" for row in WEB)))
    assert contents.coverage == [("2022-01-02 00:00", "2022-01-03 00:00")]
    assert "no sheet that gives its dates" in contents.notes[0]


def test_a_plain_table_names_a_link_or_a_place(tmp_path):
    text = f"time,link,freeway,direction,postmile\n{T},Ramp,,,\n{T},,I-580,eastbound,2.5\n{T},,,,\n"
    contents = read(written(tmp_path / "a.csv", text))
    assert contents.incidents == [(T, "", "", "", "", None, "ramp"), (T, "", "", "580", "E", 2.5, "")]
    assert "line 4" in contents.skips[0].place
    assert contents.coverage[0][1] == "2022-01-14 00:00"


def test_metadata_gives_the_absolute_postmile_despite_quotes_and_an_extra_field(tmp_path):
    lines = [
        metadata_line(400001, 2.5, name='"Main St'),
        metadata_line(400002, 3.5, type="OR", name='12" pipe\textra'),
        metadata_line(400003, ""),
    ]
    contents = read(written(tmp_path / "meta.txt", METADATA_HEADER + "".join(lines)))
    assert [at[:5] for at in contents.stations] == [
        ("400001", "580", "E", 2.5, True),
        ("400002", "580", "E", 3.5, False),
    ]
    assert 'line 4: postmile "" is blank' in str(contents.skips[0])


def test_a_web_station_list_spells_out_its_types(tmp_path):
    rows = [
        ["Fwy", "CA PM", "Abs PM", "ID", "Type"],
        ["I5-N", "9", 104.2, 12, "Mainline"],
        ["I5-N", "9", 1, 13, "HOV"],
    ]
    assert [at[:5] for at in read(workbook(tmp_path / "a", rows, {})).stations] == [
        ("12", "5", "N", 104.2, True),
        ("13", "5", "N", 1, False),
    ]
