"""How often each rule alerts within a simulated year: `python -m benchmarks.calibration`.

Prints the tables of docs/calibration.md, and fails if a promise is broken. Every run has a seed of its
own, so the figures do not depend on the number of processes.
"""

from __future__ import annotations

import argparse
import os
import sys
import zlib
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median

from benchmarks import alert_rules as rules
from benchmarks import dodgers
from benchmarks.road_days import road_days
from monitor.stats import Effect
from stream_sources.simulators.road import SCENARIOS

DAYS = 365
INDEPENDENT = ("null", "season", "weekday", "dodgers")
ALTERNATIVES = ("high3", "slow4", "linear", "u")
TRUE_RATIO = 3
# Try new experts on series 0 only. Years that helped to choose them would flatter them.
SERIES = 1


@dataclass(frozen=True, slots=True)
class Outcome:
    """One simulated year. A peer that was not run is None."""

    days_to_alert: int | None
    final_p_value: bool
    gap_threshold: bool
    weekly_p_value: bool | None
    monthly_cox: bool | None
    # On the day of the first alert, but `last_effect` at the year's end if the alert is on then.
    first_effect: Effect | None = None
    last_effect: Effect | None = None
    double_lag_alerts: bool | None = None
    double_lag_over_one: bool | None = None


def one_year(
    scenario: str, run: int, series: int = SERIES, weekly_runs: int = 0, cox_runs: int = 0
) -> Outcome:
    seed = series << 64 | zlib.crc32(scenario.encode()) << 32 | run
    days = dodgers.made_up_days(DAYS, seed) if scenario == "dodgers" else road_days(scenario, DAYS, seed)
    evidence = rules.evidence_of(days)
    count = None if evidence.first_alert is None else evidence.first_alert - (days[0].day or 0) + 1
    has_effect = count is not None and scenario == "high3"
    double_lag = rules.evidence_of(days[:count], 2 * rules.LAG) if count else None
    return Outcome(
        days_to_alert=count,
        final_p_value=rules.final_p_value(days, seed + 2**31),
        gap_threshold=rules.gap_over_threshold(days),
        weekly_p_value=rules.weekly_p_value(days, seed + 2**31) if run < weekly_runs else None,
        monthly_cox=rules.monthly_cox(days) if run < cox_runs else None,
        first_effect=rules.evidence_of(days[:count]).effect() if has_effect else None,
        last_effect=evidence.effect() if has_effect and evidence.alert else None,
        double_lag_alerts=double_lag.alert if double_lag else None,
        double_lag_over_one=double_lag.get() > 1 if double_lag else None,
    )


def share(flags: Iterable[bool | None]) -> float:
    known = [flag for flag in flags if flag is not None]
    return fmean(known) if known else float("nan")


def alerted(outcomes: Sequence[Outcome]) -> float:
    return share(outcome.days_to_alert is not None for outcome in outcomes)


def covers(effect: Effect) -> bool:
    return effect.low <= TRUE_RATIO and (effect.high is None or effect.high >= TRUE_RATIO)


def _line(scenario: str, outcomes: Sequence[Outcome]) -> str:
    wait = median(outcome.days_to_alert or float("inf") for outcome in outcomes)
    names = (
        "gap_threshold",
        "weekly_p_value",
        "monthly_cox",
        "final_p_value",
        "double_lag_alerts",
        "double_lag_over_one",
    )
    shares = [share(getattr(outcome, name) for outcome in outcomes) for name in names]
    cells = [scenario, f"{alerted(outcomes):.1%}", f"{wait:.0f}" if wait <= DAYS else ""]
    return "| " + " | ".join([*cells, *(f"{value:.1%}".replace("nan%", "") for value in shares)]) + " |"


def _checks(results: dict[str, list[Outcome]]) -> list[tuple[str, float, float, float]]:
    """Each promise: what it is about, the figure, and the least and most that it may be."""
    checks = [
        (f"False alerts, {name}", alerted(results[name]), 0.0, 0.05)
        for name in INDEPENDENT
        if name in results
    ]
    if all(name in results for name in ALTERNATIVES):
        power = fmean(alerted(results[name]) for name in ALTERNATIVES)
        checks.append(("Alerted, mean of four", power, 0.85, 1))
    if "null" in results:
        size = share(outcome.final_p_value for outcome in results["null"])
        checks.append(("p <= 0.05, null", size, 0.03, 0.07))
    for when, name in (("at the first alert", "first_effect"), ("at the year's end", "last_effect")):
        effects = [effect for outcome in results.get("high3", ()) if (effect := getattr(outcome, name))]
        named = [effect for effect in effects if effect.pattern == "above"]
        if named:
            ratio = median(effect.rate_ratio for effect in named)
            about = f'{len(named)} of {len(effects)} name "above", median ratio {ratio:.1f}'
            checks.append((f"Interval covers 3, high3 {when} ({about})", share(map(covers, named)), 0.9, 1))
    return checks


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help="the rows to work out; all of them if none is named")
    parser.add_argument("--runs", type=int, default=1000, help="simulated years for each scenario")
    parser.add_argument("--weekly-runs", type=int, default=1000, help="how many also get weekly p-values")
    parser.add_argument("--cox-runs", type=int, default=50, help="how many also get the Cox model")
    parser.add_argument("--series", type=int, default=SERIES, help="each series has seeds of its own")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    options = parser.parse_args()
    if options.runs < 1 or options.jobs < 1:
        parser.error("--runs and --jobs must be at least 1")
    if min(options.series, options.weekly_runs, options.cox_runs) < 0:
        parser.error("--series, --weekly-runs and --cox-runs must not be negative")
    scenarios = list(SCENARIOS)
    if dodgers.FOLDER.is_dir():
        scenarios.insert(3, "dodgers")
    else:
        print(f"No row for the Dodgers flow: {dodgers.FOLDER} is absent.", file=sys.stderr)
    if unknown := set(options.scenarios) - set(scenarios):
        parser.error(f"no scenario {', '.join(sorted(unknown))}: choose from {', '.join(scenarios)}")
    scenarios = [name for name in scenarios if name in (options.scenarios or scenarios)]

    weekly_runs, cox_runs = min(options.weekly_runs, options.runs), min(options.cox_runs, options.runs)
    print(
        f"Simulated years a row: {options.runs} ({weekly_runs} for the weekly p-value, {cox_runs} for Cox)\n"
    )
    peers = "Gap > 0.1 | p weekly | Cox monthly | p once"
    print(f"| Scenario | Evidence | Median days | {peers} | Lag 6 alerts | Lag 6 > 1 |")
    print("|---|" + "--:|" * 8)
    results = {}
    with ProcessPoolExecutor(options.jobs) as pool:
        for scenario in scenarios:
            year = partial(
                one_year, scenario, series=options.series, weekly_runs=weekly_runs, cox_runs=cox_runs
            )
            results[scenario] = list(pool.map(year, range(options.runs), chunksize=10))
            print(_line(scenario, results[scenario]), flush=True)

    print("\n| Check | Measured | Allowed | |\n|---|--:|---|---|")
    failed = False
    for about, value, least, most in _checks(results):
        kept = least <= value <= most
        failed |= not kept
        print(f"| {about} | {value:.1%} | {least:.0%} to {most:.0%} | {'ok' if kept else 'FAILED'} |")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
