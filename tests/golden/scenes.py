"""All that a user sees of some inputs, from this code or from a release's, for holding one against the other.

    python -m tests.golden.scenes OUT [--code FOLDER] [--data FOLDER] [SCENE...]

writes each scene's outputs into a folder of its own. `--code` is an unpacked release, and `--data` has the
real data.
"""

import argparse
import json
import os
import re
import shutil
import tempfile
from pathlib import Path

from tests.engine.two_links import SETTINGS, write_tables
from tests.programs import eventually, precursor, serving

_FILES = ("csv", "cases", "conditions", "area-cases", "history", "report")
# Most settings that the defaults leave untried.
_ODD = """
variables = ["flow", "speed", "flow+speed"]
min_observed = 50
days = "weekdays"
exclude_dates = [2001-02-07]
simulated = true
[window]
start = "00:00"
end = "20:00"
[gap]
history_days = 120
incident_free_days = "keep"
[alerts]
method = 1
lag = 2
matched_days = 7
[detectors]
allow_for_levels = true
suspect_values = "drop"
[areas]
late_reports = 0.1
"""


class Scene:
    """A folder to work in, whose paths are the same wherever it lies."""

    def __init__(self, folder, code=None, data=None):
        self.folder, self.data = folder, data
        root = str(code or Path(__file__).parents[2])
        self._options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": root}}

    def call(self, *args):
        return precursor(*args, **self._options)

    def real(self, name):
        (self.folder / name).symlink_to(self.data / name)

    def replay(self, *args):
        done = self.call("replay", *args, *(word for name in _FILES for word in (f"--{name}", f"out.{name}")))
        found = {"terminal": done.stdout, "log": done.stderr}
        found |= {name: (self.folder / f"out.{name}").read_text() for name in _FILES}
        return found | {"json": self.call("replay", *args, "--json").stdout}

    def run(self, config, follow):
        """A first start and a restart."""
        found = {}
        for start in ("first", "again"):
            args = ("run", "--config", config, "--follow", follow, "--state", "state")
            with serving(*args, **self._options) as service:
                status = service.wait(_has_p_values)
                eventually(lambda: not re.search("being (drawn|read)", service.get("/?paused=1")))
                name = status["links"][0]["name"].replace(" ", "+")
                eventually(lambda link=name: "being drawn" not in service.get(f"/?link={link}"))
                paths = {"json": "/api/status", "metrics": "/metrics", "now": "/api/now"}
                paths |= {"page": "/?paused=1", "link-page": f"/?paused=1&link={name}"}
                found |= {f"{start}-{title}": service.get(path) for title, path in paths.items()}
        return found

    def bridges(self, odd=False):
        self.call("simulate", "bridges", "--out", "in", "--days", 300, "--seed", 8)
        [config] = (self.folder / "in").glob("*.toml")
        text = shutil.move(config, self.folder / "given.toml").read_text()
        if odd:
            links = text[text.index("[[link]]") :]
            names = re.findall(r'name = (".*")', links)
            groups = (
                ("network", "pair", names[:2]),
                ("area", "west", names[:4]),
                ("area", "east", names[3:]),
            )
            text = _ODD + links
            text += "".join(
                f'\n[[{kind}]]\nname = "{name}"\nlinks = [{", ".join(own)}]\n' for kind, name, own in groups
            )
        (self.folder / "config.toml").write_text(text)
        return "config.toml", "in"


def _has_p_values(status):
    return all(
        test["p_value"] is not None for link in status["links"] for test in link["tests"] if test["cases"]
    )


def _simulated(scene, odd=False):
    config, folder = scene.bridges(odd)
    return scene.replay(folder, "--config", config) | scene.run(config, folder)


def _faulty(scene):
    """Detectors that step, stick and drop out, incidents with only a point, alerts and a network."""
    write_tables(scene.folder / "in", 130)
    lines = [f"{key} = {json.dumps(SETTINGS[key])}" for key in ("incidents_complete", "variables")]
    for kind in ("link", "network"):
        for entry in SETTINGS[kind]:
            lines += [f"[[{kind}]]", *(f"{key} = {json.dumps(value)}" for key, value in entry.items())]
    (scene.folder / "config.toml").write_text("\n".join(["simulated = true", *lines]))
    return scene.replay("in", "--config", "config.toml") | scene.run("config.toml", "in")


def _taiwan(scene):
    scene.real("taiwan")
    found = scene.replay("taiwan/south", "--config", "taiwan/taiwan.toml")
    scene.call(
        "init", "taiwan/south", "--config", "taiwan/taiwan.toml", "--direction", "S", "--out", "links.toml"
    )
    return found | scene.run("links.toml", "taiwan/south")


def _orange(scene, config):
    scene.real("orange")
    return scene.replay("orange/downloads", "--config", f"orange/{config}.toml")


def _orange_tables(scene):
    scene.real("orange")
    (scene.folder / "config.toml").write_text(
        '[detectors]\nallow_for_levels = true\nsuspect_values = "drop"\n'
    )
    downloads = (f"orange/downloads/{name}.xlsx" for name in ("incident", "stations"))
    return scene.replay("orange/tables/readings.parquet", *downloads, "--config", "config.toml")


def _dodgers(scene, events):
    scene.real("dodgers")
    return scene.replay("dodgers/readings.csv", f"dodgers/{events}.csv", "--config", "dodgers/dodgers.toml")


SIMULATED = {
    "faulty": _faulty,
    "bridges": _simulated,
    "odd-bridges": lambda scene: _simulated(scene, odd=True),
}
REAL = {
    "taiwan": _taiwan,
    "orange": lambda scene: _orange(scene, "default"),
    "orange-sr55": lambda scene: _orange(scene, "sr55"),
    "orange-tables": _orange_tables,
    "dodgers-ends": lambda scene: _dodgers(scene, "game_ends"),
    "dodgers-starts": lambda scene: _dodgers(scene, "game_starts"),
}


def outputs(name, code=None, data=None):
    """By name, as text."""
    with tempfile.TemporaryDirectory() as folder:
        found = (SIMULATED | REAL)[name](Scene(Path(folder), code, data))
        return {title: _steady(title, text.replace(folder, ".")) for title, text in found.items()}


def _steady(title, text):
    """Without what moves with the clock."""
    if title.endswith("-json"):
        return json.dumps(json.loads(text), indent=2)
    return re.sub(r"(?m)^\d{4}-\d\d-\d\d[ T][\d:.,+Z-]+ ", "", text) if title == "log" else text


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("out", type=Path)
    parser.add_argument("scenes", nargs="*")
    parser.add_argument("--code", type=lambda text: Path(text).resolve())
    parser.add_argument("--data", type=lambda text: Path(text).resolve())
    given = parser.parse_intermixed_args()
    for scene_name in given.scenes or [*SIMULATED, *(REAL if given.data else ())]:
        (given.out / scene_name).mkdir(parents=True, exist_ok=True)
        for output, content in outputs(scene_name, given.code, given.data).items():
            (given.out / scene_name / output).write_text(content)
