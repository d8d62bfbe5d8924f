"""Reads the dashboards' files, and sends their queries to Prometheus the way that Grafana would."""

import json
import re
import time
from dataclasses import dataclass

from tests.deploy.servers import DEPLOY

_POINTS = 500


def dashboards():
    paths = sorted(DEPLOY.glob("grafana/dashboards/*.json"))
    return {path.stem: json.loads(path.read_text("utf-8")) for path in paths}


def targets():
    """By dashboard, panel and letter."""
    return {
        (name, panel["title"], target["refId"]): target
        for name, board in dashboards().items()
        for panel in board["panels"]
        for target in panel.get("targets", ())
    }


@dataclass
class Viewer:
    """Someone who looks at the last so many seconds, and has picked a link and a variable."""

    prometheus: object
    seconds: int
    link: str
    variable: str = "flow"

    def _expanded(self, query, step):
        picked = {"precursor_link": self.link, "precursor_variable": self.variable}
        values = {"$__range": f"{self.seconds}s", "$__interval": f"{step}s"} | {
            f"${{{name}:regex}}": re.sub(r"[][\\^$*+?.()|{}/]", r"\\\g<0>", value)
            for name, value in picked.items()
        }
        return re.sub(r"\$\{.*?\}|\$\w+", lambda found: values[found[0]], query)

    def sees(self, target):
        """Each series' labels, and its values by time."""
        now, step = int(time.time()), max(1, self.seconds // _POINTS)
        query = self._expanded(target["expr"], step)
        if target["instant"]:
            answer = self.prometheus.ask("v1/query", query=query, time=now)
        else:
            answer = self.prometheus.ask(
                "v1/query_range", query=query, start=now - self.seconds, end=now, step=step
            )
        return [
            (row["metric"], {when: float(value) for when, value in row.get("values") or [row["value"]]})
            for row in answer["data"]["result"]
        ]

    def everything(self):
        return {place: self.sees(target) for place, target in targets().items()}

    def offered(self):
        """What each picker of the link dashboard lists."""
        lists = {}
        for picker in dashboards()["link"]["templating"]["list"]:
            if picker["type"] == "query":
                series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", picker["query"]).groups()
                span = {"match[]": series, "start": time.time() - self.seconds, "end": time.time()}
                names = self.prometheus.ask(f"v1/label/{label}/values", **span)["data"]
                lists[label] = {name for name in names if re.search(picker["regex"].strip("/"), name)}
        return lists


def empty(seen):
    return {place for place, series in seen.items() if not series}
