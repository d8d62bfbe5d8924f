"""What a new user first sees of real roads."""

import re
import textwrap

import pytest

from tests.programs import precursor
from tests.reports.pages.browsing import figures_in, opened, plots_in, widths_that_scroll_sideways


def test_taiwan_takes_one_screen_and_ten_sheets(browser, shared_data, tmp_path):
    settings = (shared_data / "taiwan/taiwan.toml").read_text()
    (config := tmp_path / "taiwan.toml").write_text(f'postmiles_rise = ["S", "E"]\n{settings}')
    call = ("replay", shared_data / "taiwan/south", "--config", config)
    lines = precursor(*call).stdout.splitlines()
    assert sum(len(textwrap.wrap(line, 120)) or 1 for line in lines) <= 45
    assert "3.69 times as high" in lines[1] and sum("too little data" in line for line in lines) == 1
    assert re.search(r"1,029 incidents.*1,028 on a link.*Repeated or replaced.*: 1\.", " ".join(lines))
    precursor(*call, "--report", file := tmp_path / "report.html")
    with opened(browser, file.as_uri(), folded=True) as page:
        assert "666 incidents on 44 links" in page.inner_text("#sure")
        page.locator("#where li a").first.click()
        assert "km 87.5 to 88.5" in page.inner_text(".spot:target h3")
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= 10


@pytest.fixture(scope="module")
def orange_page(browser, shared_data, tmp_path_factory):
    file = tmp_path_factory.mktemp("orange") / "report.html"
    precursor("replay", shared_data / "orange/downloads", "--report", file)
    with opened(browser, file.as_uri()) as page:
        yield page


def test_oranges_downloads_lack_speed_and_the_report_says_so_first(orange_page):
    page = orange_page
    assert page.inner_text("#next p").startswith("Download speed. It is missing at 73 of 81 stations")
    assert "from the 18 incidents with speed readings" in page.inner_text("#found")
    assert figures_in(page.locator(".area"))["Cases"] == "152"
    assert widths_that_scroll_sideways(page) == []


def test_collisions_are_never_among_the_other_kinds(orange_page):
    rows = [row.locator("th, td").all_inner_texts() for row in orange_page.locator("#kinds tbody tr").all()]
    named = (
        int(count.split()[0]) for kind, count, *_ in rows if re.search("collision|hit and run|fatal", kind)
    )
    assert f"Only {sum(named)} of the 348 incidents are collisions" in orange_page.inner_text("#what")


def test_no_figure_has_more_digits_than_are_known_and_no_axis_repeats_a_label(orange_page):
    assert re.findall(r"[1-9]\d*\.\d{5,}", orange_page.inner_text("main")) == []
    for link in orange_page.locator("article").all():
        assert "Days with an incident in 06:00-14:00" in figures_in(link)
        for title, words in plots_in(link).items():
            ticks = words[: words.index(next(word for word in words if re.match("[A-Z]", word)))]
            assert len(set(ticks)) == len(ticks), title
