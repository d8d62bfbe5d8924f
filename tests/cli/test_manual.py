"""The tutorial does what it shows, and the reference pages leave nothing out."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

import monitor
from monitor.cli import app
from monitor.config import Config
from monitor.config.kafka import Client
from monitor.config.places import Link
from stream_sources.formats.columns import ROLES
from tests.programs import precursor

ROOT = Path(__file__).resolve().parents[2]


def page(*names):
    return "\n".join((ROOT / f"docs/{name}.md").read_text("utf-8") for name in names)


def unmentioned(words, text):
    code = " ".join(re.findall(r"`([^`\n]+)`", text))
    return sorted(word for word in words if not re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", code))


def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    printed, shown = "", 0
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", page("tutorial")):
        if language == "toml":
            (tmp_path / "road.toml").write_text(block)
        elif language == "csv" and block.startswith("name,"):
            (tmp_path / "changes.csv").write_text(block)
        elif language == "csv":
            assert any(table.read_text().startswith(block) for table in tmp_path.glob("road/*.csv"))
        elif language == "text":
            for line in block.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())
                shown += 1
        for program, *args in map(shlex.split, block.splitlines()) if language == "sh" else ():
            if program == "python":
                subprocess.run([sys.executable, ROOT / args[0], *args[1:]], cwd=tmp_path, check=True)
            else:
                printed = precursor(*args, cwd=tmp_path).stdout
    assert shown and "Simulated data" in (tmp_path / "pems.html").read_text("utf-8")
    report = (tmp_path / "report.html").read_text("utf-8")
    for words in ("Where the incidents went", "All links together"):
        assert words in report and f'"{words}"' in page("tutorial")
    for name in ("report", "brief", "evaluation"):
        assert "Simulated data" in (tmp_path / f"{name}.html").read_text("utf-8")


def prose(path):
    return re.sub(r"(?s)```.*?```", "", path.read_text("utf-8"))


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    links = [
        (source, (source.parent / name).resolve() if name else source, anchor)
        for source in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(source))
    ]
    broken = [
        f"{source.name}: {target.name}#{anchor}"
        for source, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken
    assert set(ROOT.glob("docs/*")) <= {target for source, target, _ in links if source.name == "README.md"}


def test_every_command_and_flag_is_in_the_manual():
    def words(command):
        yield from (flag for option in command.params for flag in option.opts if flag.startswith("--"))
        for name, inner in getattr(command, "commands", {}).items():
            yield from (name, *words(inner))

    known = set(words(typer.main.get_command(app))) - {"--version"}
    assert not unmentioned(known, page("commands", "live"))


def test_every_key_of_the_config_is_in_the_manual():
    def keys(section):
        for name, field in section.model_fields.items():
            yield field.alias or name
            if isinstance(field.default, BaseModel):
                yield from keys(type(field.default))

    assert not unmentioned(
        {*keys(Config), *keys(Link), *keys(Client), *ROLES}, page("configuration", "kafka")
    )


def test_every_key_and_column_of_a_result_is_in_the_manual(simulated):
    result = monitor.replay(simulated.files)
    document = result.to_dict()
    [area], link = document["areas"], document["links"][0]
    parts = [document, document["incidents"], document["tables"][0], link, link["tests"][0]]
    parts += [area, area["left_out"], area["conditions"][0], result.tests, result.cases, result.conditions]
    of_conditions = {one["name"] + end for one in area["conditions"] for end in ("", "_in_controls")}
    keys = {key for part in (*parts, result.area_cases) for key in part} - of_conditions
    assert not unmentioned(keys, page("outputs"))


@pytest.mark.parametrize("source", ["tests/reports/metrics.prom", "deploy/prometheus/rules.yml"])
def test_every_metric_is_in_the_manual(source):
    names = set(re.findall(r"\bprecursor_[a-z_]+", (ROOT / source).read_text("utf-8")))
    assert names and not unmentioned(names, page("metrics", "kafka"))
