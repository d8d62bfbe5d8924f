"""Reads pages as a person would see them."""

import base64
from contextlib import contextmanager
from xml.etree import ElementTree

from playwright.sync_api import sync_playwright

from tests.programs import tool

# A desktop, the narrowest screen that gets its layout, and a small phone.
_WIDTHS = (1280, 821, 320)


@contextmanager
def launched():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=tool("chromium"))
        yield chromium
        chromium.close()


@contextmanager
def opened(browser, url, folded=False, **options):
    """Fails on anything in the console, and on a request that is not for one of the site's own pages.

    Unless `folded`, every fold is opened.
    """
    site, faults = url.partition("?")[0], []

    def check(route):
        if route.request.url.partition("?")[0] == site:
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with browser.new_context(**options) as context:
        context.route("**/*", check)
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.goto(url)
        if not folded:
            page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        yield page
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert faults == []


def widths_that_scroll_sideways(page):
    def scrolls(width):
        page.set_viewport_size({"width": width, "height": 800})
        return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")

    return list(filter(scrolls, _WIDTHS))


def words_in(image):
    """Each piece of text in an SVG picture that is given in base64."""
    picture = ElementTree.fromstring(base64.b64decode(image.rpartition(",")[2]))
    return ["".join(text.itertext()) for text in picture.iterfind(".//{*}text")]


def plots_in(element):
    """The words of each plot, by its title."""
    return {
        figure.locator("h3").inner_text(): words_in(figure.locator("img").get_attribute("src"))
        for figure in element.locator("figure").all()
    }


def figures_in(element):
    names, values = (element.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))
