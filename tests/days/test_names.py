"""How an incident's road and kind are read."""

import pytest

from stream_sources.names import incident_code, road_of


@pytest.mark.parametrize(
    ("text", "beside", "road"),
    [
        *(
            (text, "", ("5", "N", "I"))
            for text in ("I-5 N", "NB I5", "Interstate 5 North", "I-005 (N/B)", "IH 5NB")
        ),
        *(("U.S. Highway 101", way, ("101", "S", "US")) for way in ("s", "S/B", "South Bound", "southbound")),
        ("State Route 57 Southbound", "", ("57", "S", "SR")),
        ("MN-62", "E", ("62", "E", "SR")),
        ("Route 9", "Unknown", ("9", "", "")),
        *(
            (text, way, ("35w", "N", "I"))
            for text, way in (("I-35W", "NB"), ("I-35W NB", ""), ("I 35 W", "N"))
        ),
        ("I-35W", "", ("35w", "", "I")),
        ("I-80W", "", ("80", "W", "I")),
        ("US-31E", "S", ("31e", "S", "US")),
        ("SR-9A", "N", ("9a", "N", "SR")),
        ("Bay Bridge WB", "", ("bay bridge", "W", "")),
        ("M25", "Clockwise", ("m25", "CLOCKWISE", "")),
    ],
)
def test_ways_of_writing_a_road(text, beside, road):
    assert road_of(text, beside) == (*road, False)


def test_a_kind_is_cut_at_its_hyphen_only_in_chps_codes():
    kinds = (
        "1125A-Animal Hazard",
        "CFIRE-Car Fire",
        "Incident - Crash",
        "Non-Injury Crash",
        "Fire-Brush",
        "10-50",
    )
    assert list(map(incident_code, kinds)) == ["1125A", "CFIRE", *map(str.upper, kinds[2:])]
