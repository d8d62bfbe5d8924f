"""How a study is shown. Each method has a default that shows nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

from monitor.config import Config
from monitor.engine.snapshot import Snapshot
from stream_sources.records import Note

if TYPE_CHECKING:
    from rich.console import Console

    from monitor.reports.sketch import Exhibit, Sketch

Result = TypeVar("Result")

# The seconds after which a live page renews itself, as a rule and while it waits for something.
RELOAD_SECONDS, SOON_SECONDS = 10, 2
_MOST_STEPS = 2

# A metric's name without its prefix, its labels' values by name, a day, and the value if there is one.
Point: TypeAlias = tuple[str, tuple[tuple[str, str], ...], int, float | None]


class Family(NamedTuple):
    """A metric. A series with no value is left out."""

    # Without the prefix `precursor_`. That of a counter ends in `_total`.
    name: str
    text: str
    labels: Sequence[str]
    # The labels' values, and the sample's.
    series: Iterable[tuple[Sequence[str], float | None]]


class Sheet(NamedTuple):
    """A CSV file, or a DataFrame."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]

    def only(self, columns: Sequence[str]) -> Sheet:
        places = [self.columns.index(name) for name in columns]
        return Sheet(columns, ([row[at] for at in places] for row in self.rows))


class Places(NamedTuple):
    """Where a view stands among the others, the lowest first. What is said of the input stands at 50."""

    document: int = 40
    metrics: int = 90
    # In the terminal and on the pages.
    story: int = 60
    summary: int = 90


class Pin(NamedTuple):
    """A labelled place on the map."""

    label: str
    longitude: float
    latitude: float
    # Of its detail, if it has any.
    address: str


class Headline(NamedTuple):
    """That of the greatest `weight` heads a page."""

    weight: int
    text: str


class Step(NamedTuple):
    """What to do next. Those of the greatest `weight` are shown. What a user types stands in backticks."""

    weight: float
    text: str


@dataclass(frozen=True)
class Page:
    """The report, or what a visitor has asked the service for."""

    snapshot: Snapshot
    draw: Callable[[Sketch], Exhibit]
    live: bool
    query: Mapping[str, str]
    # False where one view has the page to itself.
    whole: bool = True
    # In the report: how many bytes are left for sections that it could do without.
    room: int = 0
    # The Unix time, on a live page.
    now: float = 0.0


class Subpage(NamedTuple):
    """A template of the view's own, which extends `live.html` or `base.html`."""

    template: str
    values: Mapping[str, Any]
    found: bool = True


class Screen(NamedTuple):
    """A whole page at a path of the view's own. Its template may hold `script`, and no other will run."""

    template: str
    values: Mapping[str, Any]
    script: str = ""


@dataclass(frozen=True, eq=False)
class View(Generic[Result]):
    """`results` has one for each subject, and is empty for a study that is not worked out yet."""

    config: Config
    results: tuple[Result, ...]
    details: Any = None
    live: Any = None
    # By name, the results of the studies that its own `uses`.
    used: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)

    places: ClassVar[Places] = Places()
    # The keys of a live page's address that it reads.
    query: ClassVar[tuple[str, ...]] = ()

    def document(self) -> Mapping[str, Any]:
        """Its keys in the JSON. Keys may be added, never changed.

        Under an earlier view's key, such as `areas`, each entry joins the one with the same `name`.
        """
        return {}

    def route(self, path: str, now: float) -> object:
        """What a route of its own answers as JSON, or None for any other."""
        return None

    def screen(self, path: str, page: Page) -> Screen | None:
        return None

    def sheets(self) -> Mapping[str, Callable[[], Sheet]]:
        return {}

    def files(self) -> Mapping[str, Callable[[Snapshot], bytes]]:
        """Those that it makes whole, by the names under which a command asks for them."""
        return {}

    def pins(self, live: bool) -> Iterable[Pin]:
        return ()

    def metrics(self) -> Iterable[Family]:
        return ()

    def live_metrics(self, oldest: int) -> Iterable[Family]:
        """Those that go when the data is stale, which is before the slot `oldest`."""
        return ()

    def history(self) -> Iterable[Iterable[Point]]:
        """Its metrics on past days, in groups that each hold whole series."""
        return ()

    def alerts(self) -> Iterable[tuple[str, str]]:
        """For the log: where incident risk depends on something, and on what."""
        return ()

    def cautions(self, snapshot: Snapshot) -> Iterable[Note]:
        """Warnings that show only in its results."""
        return ()

    def print(self, out: Console, snapshot: Snapshot, top: int | None) -> None:
        """Its findings, for a terminal. Without `top`, those of all views have to fit one screen."""

    def summary(self, snapshot: Snapshot) -> Iterable[str]:
        """Its lines in the terminal's closing account of the input."""
        return ()

    def notebook(self) -> Iterable[str | Sheet]:
        """What Python shows of it."""
        return ()

    def headline(self) -> Headline | None:
        return None

    def steps(self, snapshot: Snapshot) -> Iterable[Step]:
        return ()

    def page(self, page: Page) -> Mapping[str, Any]:
        """The values for `templates/blocks.html` beside it, whose blocks fill the pages' slots.

        They also get `view`, `page`, `snapshot`, `config` and `live`. `reload` asks for other seconds.
        """
        return {}

    def narrows(self, query: Mapping[str, str]) -> bool:
        """Whether this address is for its part of the page alone."""
        return False

    def subpage(self, page: Page) -> Subpage | None:
        """In place of the overview, if the address asks for one."""
        return None


def views(snapshot: Snapshot, output: str = "story") -> list[View[Any]]:
    """In the order of one of `Places`."""
    return sorted(snapshot.views.values(), key=lambda view: getattr(view.places, output))


def next_steps(snapshot: Snapshot) -> list[str]:
    steps = sorted((step for view in views(snapshot) for step in view.steps(snapshot)), reverse=True)
    return [step.text for step in steps[:_MOST_STEPS]]


def in_order(
    snapshot: Snapshot, output: str, part: Callable[[View[Any]], Result], *own: tuple[int, Result]
) -> list[Result]:
    """Each view's part of an output, among the output's `own`, which come with their places."""
    parts = [(getattr(view.places, output), part(view)) for view in snapshot.views.values()]
    return [found for _, found in sorted([*parts, *own], key=lambda pair: pair[0])]
