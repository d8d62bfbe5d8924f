"""PromQL that shows each link once, whether it comes from one process, from replicas or from a backfill."""

from __future__ import annotations

# Grafana expands variables twice, so theirs are names that a link's own name will not hold after a $.
SOURCE_VARIABLE = "precursor_source"
LINK_VARIABLE = "precursor_link"
TEST_VARIABLE = "precursor_variable"

# Grafana's default format leaves double quotes as they are, and its quoting formats leave backslashes.
# Between backticks PromQL has no escapes, so an escaped regex arrives whole. Only a backtick could end
# the string, and the pickers offer no name that holds one.
THIS_LINK = f"link=~`${{{LINK_VARIABLE}:regex}}`"
THIS_TEST = f"{THIS_LINK}, variable=~`${{{TEST_VARIABLE}:regex}}`"
OFFERED_NAMES = "/^[^`]*$/"

BY_LINK = "link"
BY_TEST = "link, variable"

# Backfilled points were never scraped. They lie a day apart, which is 25 hours once a year.
_BACKFILLED = 'instance=""'
_DAY = "25h"


def _series(metric: str, *matchers: str) -> str:
    given = ", ".join(filter(None, matchers))
    return f"precursor_{metric}{{{given}}}" if given else f"precursor_{metric}"


def _backfilled(metric: str, by: str, where: str, reach: str, at: str = "") -> str:
    return f"max by ({by}) (last_over_time({_series(metric, where, _BACKFILLED)}[{reach}]{at}))"


def over_time(metric: str, by: str, where: str = "", *, sparse: bool = False) -> str:
    """The scraped value, or else the backfilled one. A `sparse` history must not fall between two steps."""
    reaches = (_DAY, "$__interval") if sparse else (_DAY,)
    pasts = (_backfilled(metric, by, where, reach) for reach in reaches)
    return " or ".join((f"max by ({by}) ({_series(metric, where)})", *pasts))


def latest(
    metric: str,
    by: str,
    where: str = "",
    at: str = "",
    served: tuple[str, str] = (BY_LINK, "precursor_trajectories"),
) -> str:
    """The value at the end of the range. What is not being served shows its newest backfilled one.

    `served` is a label, and a metric that has each of its values while that is served.
    """
    past = f"{_backfilled(metric, by, where, '$__range', at)} unless on ({served[0]}) {served[1]}{at}"
    return f"max by ({by}) ({_series(metric, where)}{at}) or ({past})"


def of_strongest(query: str, count: int) -> str:
    """Keeps the tests that have most evidence at the end of the range, so that a plot stays readable."""
    return f"({query}) and on ({BY_TEST}) topk({count}, {latest('evidence', BY_TEST, at=' @ end()')})"


def rate_ratio(where: str = "") -> str:
    """A history also holds the ratios of alerts that have ended."""
    alert = latest("alert", BY_TEST, where)
    return f"({latest('rate_ratio', BY_TEST, where)}) and on ({BY_TEST}) ({alert}) == 1"


def simulated() -> str:
    """1 if any data in the range is simulated, and 0 if all is real."""
    seen = "max(last_over_time(precursor_build_info{}[$__range]))"
    return seen.format('{simulated="true"}') + " or 0 * " + seen.format("")
