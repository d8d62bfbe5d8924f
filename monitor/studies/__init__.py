"""The studies.

Each is a folder whose `STUDY` follows `monitor.engine.study`, and is named in the list here.
"""

from importlib import import_module
from typing import Any

from monitor.engine.study import Study

_NAMES = (
    "link",
    "area",
    "forecast",
    "hot_spots",
    "checks",
    "overview",
)

STUDIES: tuple[Study[Any], ...] = tuple(import_module(f"{__name__}.{name}").STUDY for name in _NAMES)
