import re

import pytest

from tests.outputs import results
from tests.programs import precursor
from tests.reports.pages.browsing import figures_in, opened, plots_in, widths_that_scroll_sideways
from tests.reports.pages.roads import DAYS, ODD_NAME

SCALAR_PLOTS = {
    "States before incidents": {"Flow (vehicles per 5 minutes)", "Cases (b1)", "Usual (b2)", "Null band"},
    "The gap over time": {"Gap (difference in share)", "Null limit", "Date (2021-03-01 to 2021-05-23)"},
    "The evidence": {"Evidence (ratio, log scale)", "Threshold"},
    "The learned shape": {"Distance from usual (standard deviations)", "07:00", "07:55"},
    "Incident rate by state": {"Flow (vehicles per 5 minutes)", "Incident rate (ratio, log scale)"},
    "The gap by lag": {"1 (5)", "2 (10)", "3 (15)", "6 (30)", "12 (60)"},
    "First incidents by time of day": {"Time of day (local)", "Incidents per 5 minutes", "07:00"},
    "Missing and imputed data": {"Share of the window", "States missing", "Imputed"},
}


@pytest.fixture(scope="module")
def page(browser, report_file):
    with opened(browser, report_file.as_uri()) as page:
        yield page


def section(page, name):
    return page.locator("article").filter(has=page.locator("h2").get_by_text(name, exact=True))


def test_the_report_needs_nothing_else_and_fits_the_screen(browser, report_file):
    with opened(browser, report_file.as_uri()) as page:
        assert page.locator("img").count() > 20
        assert widths_that_scroll_sideways(page) == []


def test_it_opens_with_the_area_and_then_every_link_ranked_with_its_verdict(page):
    assert page.locator("h1").inner_text() == "Incident risk depends on the traffic just before"
    names = page.locator(".ranking bdi").all_inner_texts()
    verdicts = dict(zip(names, page.locator(".ranking td:nth-child(2)").all_inner_texts(), strict=True))
    assert names[0] == ODD_NAME
    assert len(names) == 7
    assert verdicts[ODD_NAME].startswith("Incident risk depends on flow: ")
    assert verdicts["late reports"].startswith("Not enough for an alert yet")
    assert verdicts["constant"].startswith("No evidence so far")
    assert verdicts["no incidents"].startswith("Too little data")
    assert "No day has closed" in verdicts["no readings"]


def test_each_name_in_the_ranking_leads_to_its_own_plots(page):
    anchors = page.locator(".ranking a").all()
    assert len(anchors) == 6
    for anchor in anchors:
        assert page.locator(f"{anchor.get_attribute('href')} h2 bdi").inner_text() == anchor.inner_text()


def test_a_link_has_every_view_with_its_units(page):
    plots = plots_in(section(page, ODD_NAME))
    assert list(plots) == list(SCALAR_PLOTS)
    for title, words in SCALAR_PLOTS.items():
        assert words <= set(plots[title])


def test_figures_and_plots_give_the_snapshots_gap(page, snapshot):
    [test] = results(snapshot)[1].findings
    link, gap, limit = section(page, "late reports"), f"{test.gap:.3f}", f"{test.null.limit:.3f}"
    assert figures_in(link).items() >= {"Gap at lag 1": gap, "Its null limit": limit}.items()
    assert {f"gap {gap}", f"null limit {limit}"} <= set(plots_in(link)["States before incidents"])
    assert gap in plots_in(link)["The gap by lag"]


def test_a_name_stays_text_in_the_page_and_in_every_plot(page):
    assert page.locator("bdi *").count() == 0
    assert ODD_NAME in section(page, "both").locator("header").inner_text()
    for words in plots_in(section(page, ODD_NAME)).values():
        assert any(word.startswith(ODD_NAME) for word in words)


def test_simulated_data_is_labelled_in_the_title_the_page_and_every_plot(page):
    assert "simulated data" in page.title()
    assert "Simulated data" in page.locator(".notice").first.inner_text()
    for link in page.locator("article").all():
        assert all("Simulated data" in words for words in plots_in(link).values())


def test_only_a_gap_that_fades_with_the_lag_gets_the_caution(page):
    cautioned = page.locator("article", has_text="fades at longer lags").locator("h2 bdi")
    assert cautioned.all_inner_texts() == ["late reports", "both"]


def test_a_constant_state_is_called_out(page):
    assert page.locator("article", has_text="may be stuck").locator("h2 bdi").all_inner_texts() == [
        "constant"
    ]


def test_a_link_with_no_case_still_shows_its_data_quality(page):
    link = section(page, "no incidents")
    quality = {
        "Closed days": str(DAYS),
        "States missing": "25%",
        "Readings imputed": "50%",
        "Skipped, in the whole input": "1",
    }
    assert figures_in(link).items() >= quality.items()
    assert list(plots_in(link)) == ["Missing and imputed data"]
    assert figures_in(page.locator("#input"))["Skipped as bad_row"] == "1"


def test_a_network_shows_its_links_states_against_each_other(page):
    plots = plots_in(section(page, "both"))
    assert {"on late reports", "Gap's region"} <= set(plots["States before incidents"])
    assert "The evidence" not in plots


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_in_print_each_link_takes_one_sheet(page, paper):
    def sheets():
        return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))

    whole, hiding = sheets(), page.add_style_tag(content="article { display: none }")
    rest = sheets()
    hiding.evaluate("style => style.remove()")
    assert whole - rest == page.locator("article").count()
    assert rest <= 5


def test_the_dodgers_ramp_shows_its_known_gap_and_is_not_called_simulated(browser, shared_data, tmp_path):
    folder, file = shared_data / "dodgers", tmp_path / "report.html"
    tables = folder / "readings.csv", folder / "game_ends.csv"
    precursor("replay", *tables, "--config", folder / "dodgers.toml", "--report", file)
    with opened(browser, file.as_uri()) as page:
        plots = plots_in(page)
        assert "gap 0.208" in plots["States before incidents"]
        assert "simulated" not in f"{page.title()} {page.inner_text('body')} {plots}".lower()
        assert "Caution" not in page.inner_text("body")
