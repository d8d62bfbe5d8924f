"""A report's folds and tables, by mouse, by keyboard and with scripts off."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.outputs import drawing_of, report_of
from tests.reports.pages.browsing import opened
from tests.reports.pages.roads import district

QUESTIONS = ["What was found", "Where and when", "How sure", "What to do next"]


def column(table, number):
    return table.locator(f"tbody tr:visible > :nth-child({number})").all_inner_texts()


@pytest.fixture(scope="module")
def many_links(snapshot, tmp_path_factory):
    file = tmp_path_factory.mktemp("many") / "report.html"
    links = district(snapshot, 12, *snapshot.views["link"].results[1:])
    file.write_text(report_of(links, drawing_of()), "utf-8")
    return file.as_uri()


def test_the_first_screen_answers_in_words_that_need_no_glossary(browser, report_file):
    with opened(browser, report_file.as_uri(), folded=True) as page:
        page.set_viewport_size({"width": 1280, "height": 800})
        answers = page.locator(".answers")
        assert answers.locator("h2").all_text_contents() == QUESTIONS
        expect(answers).to_be_in_viewport(ratio=1)
        assert not re.findall(r"(?i)evidence|like days|e-value|\bcases?\b|\blag\b|slot", answers.inner_text())
        assert page.locator("img:visible, table:visible").count() == 0


def test_a_table_sorts_by_its_figures_both_ways_and_back_by_keyboard(browser, many_links):
    with opened(browser, many_links) as page:
        table = page.locator(".ranking")
        names, days = column(table, 1), sorted(map(int, column(table, 3)))
        table.get_by_role("button", name="Days").focus()
        for way, expected in (("descending", days[::-1]), ("ascending", days)):
            page.keyboard.press("Enter")
            assert list(map(int, column(table, 3))) == expected
            assert table.locator(f"[aria-sort={way}]").inner_text() == "Days"
        page.keyboard.press("Space")
        assert column(table, 1) == names
        gaps = page.locator("#gaps table")
        gaps.get_by_role("button", name="Link").click()
        roads = [name for name in column(gaps, 1) if name.startswith("road")]
        assert roads == [f"road {number}" for number in range(12)]


def test_a_long_table_is_filtered_by_words_and_says_how_many_are_left(browser, many_links):
    with opened(browser, many_links) as page:
        table, box = page.locator(".ranking"), page.locator("#links > .filter input")
        every = column(table, 1)
        box.fill("CONSTANT evidence")
        assert [name[-8:] for name in column(table, 1)] == ["constant"]
        assert page.inner_text("#links > .filter output") == f"1 of {len(every)}"
        box.fill("")
        assert column(table, 1) == every


@pytest.mark.parametrize("scripts", [True, False])
def test_a_link_leads_to_its_detail_inside_a_fold_and_back(browser, report_file, scripts):
    with opened(browser, report_file.as_uri(), folded=True, java_script_enabled=scripts) as page:
        page.get_by_role("link", name="The figures").click()
        expect(page.locator(".conditions")).to_be_visible()
        page.locator("#links-fold > summary").press("Enter")
        page.locator(".ranking").get_by_role("link", name="constant").click()
        expect(page.locator("article:target h2")).to_be_in_viewport()
        page.locator("article:target + .back a").click()
        expect(page.locator("tr:target", has_text="constant")).to_be_in_viewport()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_it_follows_the_systems_theme_and_axe_finds_nothing_serious(browser, report_file, scheme):
    with opened(browser, report_file.as_uri(), color_scheme=scheme) as page:
        paper = page.evaluate("getComputedStyle(document.body).backgroundColor")
        assert (paper == "rgb(255, 255, 255)") == (scheme == "light")
        page.evaluate("document.querySelectorAll('article ~ article').forEach(one => one.remove())")
        found = Axe().run(page).response["violations"]
        assert [one["id"] for one in found if one["impact"] in ("serious", "critical")] == []
        page.emulate_media(media="print")
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
