"""How the account of the incidents is shown. The checks' warnings stand among all others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

from monitor.engine.snapshot import Snapshot
from monitor.reports.view import Page, Places, View
from monitor.studies.checks.incident_account import IncidentAccount
from monitor.studies.checks.remarks import Checks


class ChecksView(View[Checks]):
    places = Places(document=60, summary=10)

    @cached_property
    def account(self) -> IncidentAccount:
        """Of all that the store holds."""
        return self.results[0].ledger.account()

    def document(self) -> Mapping[str, Any]:
        return {"incidents": asdict(self.account)}

    def summary(self, snapshot: Snapshot) -> Iterator[str]:
        if snapshot.feeds.records["incidents"]:
            yield " ".join(_sentences(self.account, self._repeats(snapshot)))

    def _repeats(self, snapshot: Snapshot) -> int:
        """Why fewer are accounted for than were read."""
        held = self.account
        counted = held.on_links + held.outside + held.other_kind + held.unplaced
        return max(snapshot.feeds.records["incidents"] - counted, 0)

    def page(self, page: Page) -> Mapping[str, Any]:
        return {"commonest": _commonest, "repeats": self._repeats(page.snapshot)}


def _commonest(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name or '(blank)'}: {count:,}" for name, count in counts.items())


def _sentences(account: IncidentAccount, repeats: int) -> Iterator[str]:
    yield (
        f"Incidents: {account.on_links:,} on a link, {account.outside:,} outside all links, "
        f"{account.other_kind:,} of another kind, {account.unplaced:,} unplaced."
    )
    if repeats:
        yield f"Repeated or replaced: {repeats:,}."
    if account.unmatched_roads:
        yield f"The commonest roads with no link: {_commonest(account.unmatched_roads)}."
    if account.unmatched_kinds:
        yield f"The commonest kinds that do not count: {_commonest(account.unmatched_kinds)}."
