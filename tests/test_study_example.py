"""The example study, added to a copy of the package as docs/architecture.md says."""

import json
import shutil
from pathlib import Path

import monitor
from tests.programs import precursor, serving

_ROOT = Path(monitor.__file__).parents[1]
_CONFIG = """incidents_complete = [2022-01-01, 2022-12-31]
simulated = true
link = [{name = "A", stations = ["a1", "a2"]}, {name = "B", stations = ["b"]}]
"""


def write_day(folder, day, peak):
    """Station a2 has the peak at noon, and b a tenth of it."""
    lines = ["time,station,flow"]
    for slot in range(288):
        flows = {
            "a1": 20 + slot % 7,
            "a2": peak if slot == 144 else 30 + slot % 5,
            "b": peak // 10 + slot % 2,
        }
        lines += [
            f"2022-01-{day:02} {slot // 12:02}:{slot % 12 * 5:02},{name},{flow}"
            for name, flow in flows.items()
        ]
    (hidden := folder / ".part").write_text("\n".join(lines) + "\n")
    hidden.replace(folder / f"{day}.csv")


def test_a_study_is_one_folder_and_one_line(tmp_path):
    studies = shutil.copytree(_ROOT / "monitor", tmp_path / "monitor") / "studies"
    shutil.copytree(_ROOT / "examples/busiest", studies / "busiest")
    listed = studies / "__init__.py"
    listed.write_text(listed.read_text().replace('    "link",\n', '    "link",\n    "busiest",\n'))

    (folder := tmp_path / "in").mkdir()
    (tmp_path / "links.toml").write_text(_CONFIG)
    (folder / "incidents.csv").write_text("time,link\n2022-01-03 08:00,A\n")
    for day, peak in ((3, 400), (4, 700), (5, 500)):
        write_day(folder, day, peak)
    done = precursor(
        "replay", "in", "--config", "links.toml", "--json", "--report", "report.html", cwd=tmp_path
    )
    assert json.loads(done.stdout)["busiest"] == {"A": 700, "B": 71}
    assert "A: 700 vehicles on 2022-01-04" in (tmp_path / "report.html").read_text()

    call = ("run", "--config", "links.toml", "--follow", "in", "--state", "state")
    with serving(*call, cwd=tmp_path) as service:
        service.wait(lambda status: status["busiest"] == {"A": 700, "B": 71})
        assert service.metrics()["precursor_busiest_flow", "A"] == 700

    # After the restart it can only come from the cache.
    code = studies / "busiest/__init__.py"
    whole = code.read_text()
    code.write_text(whole.replace('day.readings("flow")', "1 / 0").replace("best or Record(0, 0)", "1 / 0"))
    with serving(*call, cwd=tmp_path) as service:
        assert service.status()["busiest"] == {"A": 700, "B": 71}
    code.write_text(whole)

    with serving(*call, cwd=tmp_path) as service:
        write_day(folder, 4, 450)
        service.wait(lambda status: status["busiest"] == {"A": 500, "B": 51})
        assert "A: 500 vehicles on 2022-01-05" in service.get("/")
