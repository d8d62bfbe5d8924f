"""What a user would see of a snapshot, made inside the test's own process."""

import io
from contextlib import redirect_stdout
from dataclasses import replace

from prometheus_client.parser import text_string_to_metric_families

from monitor.engine.replay import Replayed
from monitor.engine.snapshot import oldest_fresh_slot
from monitor.reports import metrics
from monitor.reports.document import document
from monitor.reports.history import write_history
from monitor.reports.pages import StatusPages
from monitor.reports.pages.report import report
from monitor.reports.replay_outputs import Outputs, show
from monitor.reports.sketch import Exhibit
from monitor.service.latest import Answers
from monitor.studies.link.page import Drawing


def results(snapshot, study="link"):
    return snapshot.views[study].results


def with_results(snapshot, **by_study):
    views = {study: replace(snapshot.views[study], results=tuple(own)) for study, own in by_study.items()}
    return replace(snapshot, views=snapshot.views | views)


def with_feeds(snapshot, **changes):
    return replace(snapshot, feeds=replace(snapshot.feeds, **changes))


def json_of(snapshot):
    return document(snapshot)


def metrics_of(snapshot):
    """The page at /metrics."""
    return Answers(snapshot).after(snapshot).metrics().decode()


def live_metrics_of(snapshot, now):
    """The part of that page that goes stale, at this Unix time."""
    oldest = oldest_fresh_slot(snapshot.config, now)
    return "".join(metrics.printed(view.live_metrics(oldest)).decode() for view in snapshot.views.values())


def samples(page):
    return [sample for family in text_string_to_metric_families(page) for sample in family.samples]


def history_of(snapshot, path):
    write_history(snapshot, path)
    return path.read_bytes().decode()


def printed(snapshot, top=30):
    """What a replay writes to the terminal, as a rule in full."""
    with redirect_stdout(io.StringIO()) as out:
        show(Replayed(snapshot, {}, None, (), None), Outputs(False, top, None, None, {}), {})
    return out.getvalue()


def drawing_of(*plots, last_day=None):
    """It stands in for a link's drawing, since real ones are slow to make."""
    return Drawing(last_day, (), plots)


def _in_place_of(sketch, drawing):
    """An area's drawing is only its plots, and the overview can do without one."""
    return {"link": drawing, "area": drawing.day_plots}.get(sketch.title.split()[0])


def report_of(snapshot, drawing=None):
    """With `drawing`, that takes the place of each real one."""
    if drawing is None:
        return report(snapshot).decode()
    return report(snapshot, lambda sketch, _: _in_place_of(sketch, drawing)).decode()


class _NoPlots:
    def visit(self, config, sketch):
        return Exhibit(_in_place_of(sketch, drawing_of()))


def status_page(snapshot, gallery=None, now=None, **query):
    """The HTTP status and the page. It has no plots without a `gallery`."""
    pages = StatusPages(gallery or _NoPlots(), *([] if now is None else [lambda: now]))
    status, page = pages.page(snapshot, {key: [value] for key, value in query.items()})
    return status, page.decode()
