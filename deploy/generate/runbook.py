"""The runbook as a page that Prometheus can serve, with an anchor for each alert."""

from __future__ import annotations

import re

from markdown_it import MarkdownIt

_HEAD = """<!doctype html>
<!-- Written by `python -m deploy.generate` from docs/runbook.md. Make changes there. -->
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Precursor runbook</title>
<style>
:root { color-scheme: light dark }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 46em; margin: 2em auto 80vh; padding: 0 1em }
th, td { text-align: left; padding-right: 1em }
:target { border-left: 4px solid; padding-left: .5em }
</style>
"""


def runbook_page(markdown: str) -> str:
    # The other pages of the manual are not served, so they are named and not linked.
    markdown = re.sub(r"\[[\w-]+\.md\]\(([\w-]+\.md)[^)]*\)", r"docs/\1", markdown)
    markdown = re.sub(r"\[([^\]]+)\]\(([\w-]+\.md)[^)]*\)", r"\1 (docs/\2)", markdown)
    body: str = MarkdownIt().enable("table").render(markdown)
    return _HEAD + re.sub(r"<h3>(\w+)</h3>", lambda name: f'<h3 id="{name[1].lower()}">{name[1]}</h3>', body)
