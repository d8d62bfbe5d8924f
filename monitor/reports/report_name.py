"""A report is HTML, whatever its file is called."""

from __future__ import annotations

from pathlib import Path

from monitor.errors import UsageError

# A program that opens one of these would call the report damaged.
_OTHER_FORMATS = frozenset(("pdf", "doc", "docx", "odt", "xls", "xlsx", "ppt", "pptx", "png", "jpg", "jpeg"))


def check_report_name(path: Path) -> None:
    if (suffix := path.suffix[1:].lower()) in _OTHER_FORMATS:
        fix = f"name it {path.with_suffix('.html').name}, and for a PDF print that from a browser"
        raise UsageError(f"{path}: the report is written as HTML, not as {suffix.upper()}; {fix}")
