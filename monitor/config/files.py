"""The section that says what a file's new version means."""

from __future__ import annotations

from typing import Annotated, Literal

from monitor.config.section import Section, Word


class Files(Section):
    overwritten: Annotated[Literal["window", "correction"], Word] = "window"
