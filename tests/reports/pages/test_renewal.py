"""The status page updates in place, and outlives the service."""

from playwright.sync_api import expect

from tests.outputs import status_page
from tests.programs import free_port, started
from tests.reports.pages.roads import write_roads

PATIENT = {"timeout": 90_000}


def test_it_keeps_its_folds_focus_and_order_and_says_when_the_service_has_stopped(browser, tmp_path):
    data, *config = write_roads(tmp_path, links=("constant", "no incidents", "one day"), network=())
    call = ("run", "--follow", data, *config, "--listen", f"127.0.0.1:{free_port()}")
    page = browser.new_page()
    page.clock.install()
    row, banner = page.locator(".ranking tbody").first, page.locator("#lost")

    def add_day(day):
        rows = "".join(f"2021-03-0{day} 07:{minute:02},brief,300\n" for minute in range(0, 60, 5))
        (data / f"{day}.csv").write_text("time,station,flow\n" + rows)

    def shows_days(service, count):
        service.wait(lambda status: status["links"][2]["days"] == count)
        page.clock.fast_forward(10_000)
        expect(row.locator("td").nth(1)).to_have_text(str(count), **PATIENT)

    with started(*call) as service:
        service.wait(bool)
        page.goto(service.url + "/#links")
        page.evaluate("window.neverReloaded = true")
        page.locator("#reading-fold > summary").click()
        days = page.locator(".ranking").get_by_role("button", name="Days")
        days.click(click_count=2)
        add_day(5)
        shows_days(service, 2)
        expect(days).to_be_focused()
        assert page.locator(".fold[open]").evaluate_all("all => all.map(one => one.lastElementChild.id)") == [
            "links",
            "reading",
        ]
    page.clock.fast_forward(10_000)
    expect(banner).to_contain_text("No answer from the service. This is the last state", **PATIENT)
    page.clock.fast_forward(300_000)
    expect(banner).to_contain_text("5 min old", **PATIENT)
    expect(row).to_contain_text("one day")
    add_day(6)
    with started(*call) as service:
        shows_days(service, 3)
        expect(banner).to_be_empty()
    assert page.evaluate("window.neverReloaded")
    page.close()


def test_with_scripts_off_it_reloads_and_its_title_counts_the_areas_too(snapshot):
    page = status_page(snapshot)[1]
    assert "<title>Precursor: 1 area and 1 link alerting" in page
    assert '<noscript><meta http-equiv="refresh"' in page
    assert (
        "http-equiv" not in (paused := status_page(snapshot, paused="1")[1]) and " data-renew" not in paused
    )
