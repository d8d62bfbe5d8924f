"""The section that says what to do about faulty detectors."""

from __future__ import annotations

from typing import Annotated, Literal

from monitor.config.section import Section, Word


class Detectors(Section):
    """With the defaults, a link's state is the paper's: the plain mean of what its stations read."""

    suspect_values: Annotated[Literal["keep", "drop"], Word] = "keep"
    allow_for_levels: bool = False
