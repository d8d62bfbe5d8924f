"""One true table in random guises gives the clean result, or a message that names the cause."""

import os

import pytest

import monitor
from tests.formats.guises import CRASHES, Guise, floored, joined, occupancy
from tests.pems import read

SLOTS = joined(lambda station, time, *_: (station, floored(time, 5)))
CLEAN = {
    (station, f"{time:%Y-%m-%d %H:%M}", variable): value
    for (station, time), (flow, speed) in SLOTS.items()
    for variable, value in (("flow", flow), ("speed", speed), ("occupancy", occupancy(station, time)))
}


@pytest.mark.parametrize("seed", range(int(os.environ.get("PRECURSOR_TEST_GUISES", "80"))))
def test_readings_in_any_guise_are_the_true_ones_or_name_the_cause(tmp_path, seed):
    causes = Guise(tmp_path, seed).causes["readings"]
    found = read(tmp_path / "readings.csv", variables=frozenset({"flow", "speed", "occupancy"}))
    told = " ".join([*found.doubts, *map(str, found.skips)])
    if causes:
        assert any(cause in told for cause in causes), (causes, told)
    else:
        assert (found.readings, told) == (pytest.approx(CLEAN, abs=1e-5), "")


@pytest.mark.parametrize("seed", range(int(os.environ.get("PRECURSOR_TEST_GUISES", "40"))))
def test_crashes_in_any_guise_lie_where_and_when_they_did_or_name_the_cause(tmp_path, seed):
    guise = Guise(tmp_path, seed)
    clean = "".join(f"{time},{station},{flow}\n" for (station, time), (flow, _) in SLOTS.items())
    (tmp_path / "readings.csv").write_text(f"time,station,flow\n{clean}")
    result = monitor.replay(tmp_path, config=guise.config)
    told = " ".join(result.warnings)
    assert all(cause in told for cause in guise.causes["crashes"]), (guise.causes, told)
    if guise.causes["crashes"]:
        with pytest.raises(monitor.PrecursorError, match="--strict"):
            monitor.replay(tmp_path, config=guise.config, strict=True)
        return
    assert "crashes.csv" not in told and "[tables.values]" not in told
    assert result.to_dict()["incidents"]["on_links"] == sum(
        not (road or side) for _, road, side, _ in CRASHES
    )
    assert [row[0] for row in read(tmp_path / "crashes.csv").incidents] == [
        str(row[0])[:16] for row in CRASHES
    ]
