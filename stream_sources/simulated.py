"""The mark that simulated data carries in its rows, so that no renaming, packing or sending takes it off.

California has no district, freeway or station with these numbers.
"""

from __future__ import annotations

from collections.abc import Collection

DISTRICT = 99
FIRST_FREEWAY = 991
# It has no link, and takes the incidents that show which hours a file covers.
SPARE_FREEWAY = 999
FIRST_STATION = 9_900_001


def is_simulated_road(freeway: str, stations: Collection[str]) -> bool:
    """Another agency may have such a road or such ids, but hardly both."""
    return _is_within(freeway, FIRST_FREEWAY, SPARE_FREEWAY) and any(
        _is_within(station, FIRST_STATION, FIRST_STATION + 998) for station in stations
    )


def is_simulated_row(district: str, freeway: str) -> bool:
    """For a row in one of PeMS's layouts."""
    return _is_within(district, DISTRICT, DISTRICT) and _is_within(freeway, FIRST_FREEWAY, SPARE_FREEWAY)


def _is_within(text: str, low: int, high: int) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 9 and low <= int(text) <= high
