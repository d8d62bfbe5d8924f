"""The rules, the dashboards and the runbook's page. `python -m deploy.generate` writes their files."""

from __future__ import annotations

import json
from pathlib import Path

import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.generate.link import link_dashboard
from deploy.generate.overview import overview_dashboard
from deploy.generate.rules import rule_file
from deploy.generate.runbook import runbook_page

__all__ = ["generated"]

_DEPLOY = Path(__file__).parents[1]
_HEADER = "# Written by `python -m deploy.generate` from deploy/generate/rules.py. Make changes there.\n"


def generated() -> dict[Path, str]:
    """Each file, with the text that it should hold."""
    files = {
        _DEPLOY / "prometheus/rules.yml": _HEADER + yaml.safe_dump(rule_file(), sort_keys=False, width=100)
    }
    runbook = (_DEPLOY.parent / "docs/runbook.md").read_text("utf-8")
    files[_DEPLOY / "prometheus/pages/runbook.html"] = runbook_page(runbook)
    for name, dashboard in (("overview", overview_dashboard()), ("link", link_dashboard())):
        text = json.dumps(dashboard, cls=JSONEncoder, indent=2, sort_keys=True)
        files[_DEPLOY / f"grafana/dashboards/{name}.json"] = text + "\n"
    return files
