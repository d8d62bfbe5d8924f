"""What `Gap` and `Evidence` share: the days that they hold, and how they are pickled."""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any

from river import base

from monitor.stats.history import History


class Estimator(base.Base):
    """Its public attributes are its parameters. All the rest can be worked out again from its days."""

    def _begin(self, history: History) -> None:
        """Hold these days, with nothing worked out yet."""
        self._history = history

    def __getstate__(self) -> dict[str, Any]:
        return {
            "parameters": _public(vars(self)),
            "days": self._history.days,
            "numbers": self._history.numbers,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_history" in state:
            # The first release pickled every attribute.
            state = {"parameters": _public(state), **vars(state["_history"])}
        vars(self).update(state["parameters"])
        self._begin(History(state["numbers"], state["days"]))


def _public(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if not name.startswith("_")}


# The first release's pickles name four inner classes, which pickle must find before the code above can
# drop them. `history.History`, `risk_sets.Peak` and `wealth.Wealth` are still there. This stands in for
# the fourth.
_gone = sys.modules["monitor.stats.tally"] = ModuleType("monitor.stats.tally")
vars(_gone)["Tally"] = type("Tally", (), {})
