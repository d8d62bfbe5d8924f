import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from urllib.parse import urlencode

import psutil
import pytest

from tests.outputs import results, status_page, with_feeds, with_results
from tests.programs import eventually, fetch, serving
from tests.reports.pages.browsing import figures_in, opened, plots_in, widths_that_scroll_sideways
from tests.reports.pages.roads import DAYS, ODD_NAME, write_roads


@contextmanager
def following(folder, **roads):
    with serving("run", "--follow", *write_roads(folder, **roads)) as service:
        service.wait(lambda status: status["links"][0]["days"] == DAYS)
        yield service


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("status")


@pytest.fixture(scope="module")
def service(folder):
    with following(folder) as service:
        service.wait(lambda status: status["links"][-1]["tests"][0]["p_value"])
        yield service


def path_of(name):
    return "/?" + urlencode({"link": name, "paused": 1})


def wait_for_plots(service, name):
    eventually(lambda: "<img" in (page := service.get(path_of(name))) and 'id="drawn"' not in page)


def worker_of(service):
    children = psutil.Process(service.process.pid).children()
    [worker] = [child for child in children if "plot_worker" in " ".join(child.cmdline())]
    return worker


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_drawing_process_adds_nothing_to_the_log():
    call = [sys.executable, "-m", "monitor.reports.pages.plot_worker"]
    assert subprocess.run(call, input=b"", capture_output=True, check=True).stderr == b""


def test_the_overview_shows_the_feeds_and_leads_to_a_links_plots(browser, service):
    wait_for_plots(service, ODD_NAME)
    with opened(browser, service.url + "/") as page:
        feeds = {"Source": "up", "Readings up to": "2021-05-23 07:55", "Skipped as bad_row": "1"}
        assert figures_in(page.locator("#input")).items() >= feeds.items()
        assert widths_that_scroll_sideways(page) == []
        page.get_by_role("link", name=ODD_NAME, exact=True).click()
        page.get_by_role("link", name="Pause").click()
        page.get_by_role("link", name="Resume").wait_for()
        page.wait_for_load_state()
        assert page.title() == f"{ODD_NAME} \N{MIDDLE DOT} Precursor (simulated data)"
        assert page.locator("h2 bdi").inner_text() == ODD_NAME
        assert len(plots_in(page)) == 8
        assert widths_that_scroll_sideways(page) == []


def test_a_links_page_is_its_section_of_the_report(service, report_file):
    wait_for_plots(service, "both")
    page = service.get(path_of("both"))
    assert page[page.index("<article") : page.index("</article>")] in report_file.read_text()


def test_a_link_with_no_day_says_what_it_waits_for(service):
    page = service.get(path_of("no readings"))
    assert "No day has closed yet" in page
    assert "being drawn" not in page


@pytest.mark.parametrize("path", ["/?link=nowhere", "/?link=%FF%00", "/?page=2", "/?page=x", "/constant"])
def test_an_unknown_link_or_page_is_404(service, path):
    assert fetch(service.url + path)[0] == 404


@pytest.mark.parametrize("key", ["link", "find"])
def test_what_the_address_holds_stays_text(service, key):
    page = fetch(service.url + "/?" + urlencode({key: '"><em>'}))[1]
    assert "&#34;&gt;&lt;em&gt;" in page
    assert "<em>" not in page


def test_a_stuck_drawing_holds_up_neither_a_scrape_nor_new_data(service, folder):
    wait_for_plots(service, ODD_NAME)
    worker = worker_of(service)
    worker.suspend()
    try:
        with ThreadPoolExecutor() as visitors:
            visit = visitors.submit(service.get, path_of("one day"))
            assert service.metrics()["precursor_trajectories", "one day"] == 1
            assert "being drawn" in visit.result()
        rows = "".join(f"2021-03-05 07:{minute:02},brief,300\n" for minute in range(0, 60, 5))
        (folder / "data" / "more.csv").write_text("time,station,flow\n" + rows)
        eventually(lambda: service.metrics()["precursor_trajectories", "one day"] == 2)
        assert worker.status() == psutil.STATUS_STOPPED
    finally:
        worker.resume()
    wait_for_plots(service, "one day")


def test_a_worker_that_has_died_is_replaced(service):
    wait_for_plots(service, ODD_NAME)
    worker_of(service).kill()
    wait_for_plots(service, "no incidents")
    assert "could not be drawn" not in service.log


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
def test_the_worker_does_not_outlive_the_service(tmp_path, stop):
    with following(tmp_path, links=("constant",), network=()) as service:
        wait_for_plots(service, "constant")
        children = psutil.Process(service.process.pid).children()
        assert worker_of(service) in children
        service.process.send_signal(stop)
        eventually(lambda: all(map(has_ended, children)))


@pytest.mark.parametrize(
    ("feeds", "notice"), [({"ready": False}, "Not ready"), ({"source_up": False}, "The source is down")]
)
def test_figures_that_may_be_incomplete_come_with_a_notice(snapshot, feeds, notice):
    assert notice not in status_page(snapshot)[1]
    assert notice in status_page(with_feeds(snapshot, **feeds))[1]


def test_a_gap_is_held_back_until_its_null_limit_is_known(snapshot):
    link = results(snapshot)[1]
    waiting = with_results(snapshot, link=[replace(link, findings=(replace(link.findings[0], null=None),))])
    gap = f"{link.findings[0].gap:.3f}"
    for shown, known in ((snapshot, True), (waiting, False)):
        page = status_page(shown)[1]
        assert (gap in page, "still being worked out" in page) == (known, not known)
