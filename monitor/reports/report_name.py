"""A report is HTML, whatever its file is called."""

from __future__ import annotations

import logging
from pathlib import Path

log = logging.getLogger(__name__)

# A program that opens one of these would call the report damaged.
_OTHER_FORMATS = frozenset(("pdf", "doc", "docx", "odt", "xls", "xlsx", "ppt", "pptx", "png", "jpg", "jpeg"))


def check_report_name(path: Path) -> None:
    if (suffix := path.suffix[1:].lower()) in _OTHER_FORMATS:
        fix = f"name it {path.with_suffix('.html').name}, and for a PDF print that from a browser"
        log.warning("%s: the report is written as HTML, not as %s; %s", path, suffix.upper(), fix)
