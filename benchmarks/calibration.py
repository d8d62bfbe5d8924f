"""How often each rule alerts within a simulated year: `python -m benchmarks.calibration`.

Prints the tables of docs/calibration.md, area.md and forecast.md, and fails if a promise is broken. Every run
has a seed of its own, so the figures do not depend on the number of processes.
"""

from __future__ import annotations

import argparse
import os
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median

from benchmarks import alert_rules as rules
from benchmarks import (
    area_calibration,
    change_calibration,
    dodgers,
    forecast_calibration,
    hot_spot_calibration,
    placebos,
    stricter_calibration,
)
from benchmarks.scenarios import DAYS, FOUR_SHAPES, INDEPENDENT, SCENARIOS, SIX_SHAPES
from monitor.stats import Effect
from monitor.studies.forecast import words

# The true pattern and rate ratio of the rows whose effects are measured.
TRUE_EFFECTS = {
    "high3": ("above", 3),
    "band": ("learned_level", 3),
    "middle": ("learned_deviation", 3),
    "drop": ("learned_change", 4),
}
_WITH_DOUBLE_LAG = (*FOUR_SHAPES, "late_reports", "late_10_6_10", "late_5_13_25")
# Try new experts on series 0 only. Years that helped to choose them would flatter them.
SERIES = 1

# What a promise is about, the figure, and the least and most that it may be.
Check = tuple[str, float, float, float]


@dataclass(frozen=True, slots=True)
class Outcome:
    """One simulated year. What was not run is None."""

    days_to_alert: int | None
    first_method: bool
    final_p_value: bool | None
    gap_threshold: bool | None
    weekly_p_value: bool | None
    monthly_cox: bool | None
    # On the day of the first alert, but `last_effect` at the year's end if the alert is on then.
    first_effect: Effect | None
    last_effect: Effect | None
    double_lag_alerts: bool | None
    double_lag_over_one: bool | None


_COLUMNS = {
    "Method 1": "first_method",
    "Gap > 0.1": "gap_threshold",
    "p weekly": "weekly_p_value",
    "Cox monthly": "monthly_cox",
    "p once": "final_p_value",
    "Lag 6 alerts": "double_lag_alerts",
    "Lag 6 > 1": "double_lag_over_one",
}


def one_year(name: str, run: int, series: int = SERIES, weekly_runs: int = 0, cox_runs: int = 0) -> Outcome:
    seed, scenario = series << 64 | zlib.crc32(name.encode()) << 32 | run, SCENARIOS[name]
    days, evidence_of = scenario.year(seed), partial(rules.evidence_of, direction=scenario.direction)
    evidence = evidence_of(days)
    count = None if evidence.first_alert is None else evidence.first_alert - days[0].day + 1
    has_effect = count is not None and name in TRUE_EFFECTS
    double_lag = evidence_of(days[:count], 2 * rules.LAG) if count and name in _WITH_DOUBLE_LAG else None
    weekly = scenario.compared and run < weekly_runs
    return Outcome(
        days_to_alert=count,
        first_method=evidence_of(days, method=1).first_alert is not None,
        final_p_value=rules.final_p_value(days, seed + 2**31) if scenario.compared else None,
        gap_threshold=rules.gap_over_threshold(days) if weekly else None,
        weekly_p_value=rules.weekly_p_value(days, seed + 2**31) if weekly else None,
        monthly_cox=rules.monthly_cox(days) if scenario.compared and run < cox_runs else None,
        first_effect=evidence_of(days[:count]).effect() if has_effect else None,
        last_effect=evidence.effect() if has_effect and evidence.alert else None,
        double_lag_alerts=double_lag.alert if double_lag else None,
        double_lag_over_one=double_lag.get() > 1 if double_lag else None,
    )


def share(flags: Iterable[bool | None]) -> float:
    known = [flag for flag in flags if flag is not None]
    return fmean(known) if known else float("nan")


def alerted(outcomes: Sequence[Outcome]) -> float:
    return share(outcome.days_to_alert is not None for outcome in outcomes)


def covers(effect: Effect, ratio: float = 3) -> bool:
    return effect.low <= ratio and (effect.high is None or effect.high >= ratio)


def _row(*cells: object) -> None:
    texts = (f"{cell:.1%}".replace("nan%", "") if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def _header(*titles: str) -> None:
    print()
    _row(*titles)
    print("|---|" + "--:|" * (len(titles) - 1))


def _alert_checks(results: dict[str, list[Outcome]]) -> Iterator[Check]:
    for names, most in ((INDEPENDENT, 0.05), (("late_reports", "occupancy_late_reports"), 0.03)):
        yield from (
            (f"False alerts, {name}", alerted(results[name]), 0, most) for name in names if name in results
        )
    for about, names, least in (("four", FOUR_SHAPES, 0.88), ("six other", SIX_SHAPES, 0.68)):
        if all(name in results for name in names):
            yield f"Found, the {about} shapes", fmean(alerted(results[name]) for name in names), least, 1
    if outcomes := results.get("random"):
        least = 1.4 * share(outcome.first_method for outcome in outcomes)
        yield "Found, random shapes: 1.4 times method 1", alerted(outcomes), least, 1
    if outcomes := results.get("null"):
        yield "p <= 0.05, null", share(outcome.final_p_value for outcome in outcomes), 0.03, 0.07


def _print_effects(results: dict[str, list[Outcome]]) -> Iterator[Check]:
    _header("Scenario", "When", "Alerts", "Name the true pattern", "Their median ratio", "Interval holds it")
    for name, (pattern, ratio) in TRUE_EFFECTS.items():
        for when, field in (("first alert", "first_effect"), ("year's end", "last_effect")):
            effects = [effect for outcome in results.get(name, ()) if (effect := getattr(outcome, field))]
            if named := [effect for effect in effects if effect.pattern == pattern]:
                held = share(covers(effect, ratio) for effect in named)
                _row(name, when, len(effects), len(named), f"{median(e.rate_ratio for e in named):.1f}", held)
                # A learner's ratio is known to run low, so its interval promises nothing.
                if name == "high3":
                    yield f"Interval holds 3, high3 at the {when}", held, 0.9, 1


def _print_placebos() -> Iterator[Check]:
    _header("Taiwan's placebos", "Tests", "p <= 0.05, pooled", "p <= 0.05, by type of day", "Alerts")
    for window, length in placebos.DESIGNS:
        for found in placebos.measure(window, length):
            about = (
                f"{window}, links {f'of {length} km' if length else 'as found'}, {found.incident_free_days}"
            )
            _row(about, found.tests, found.pooled, found.by_type, found.alerts)
            yield f"p <= 0.05, Taiwan's placebos, {about}", found.by_type, 0, 0.065


def _print_areas(road: str, options: argparse.Namespace) -> Iterator[Check]:
    titles = ("Incidents a day", "Alerts", "If timely", "Median days", "Median ratio", "Interval holds it")
    _header(f"Area, {road} traffic", *titles)
    with ProcessPoolExecutor(options.jobs) as pool:
        for found in area_calibration.measure(pool, road, options.blocks, options.runs, options.series):
            about, truth, allowed = found.row
            wait = f"{found.median_days:.0f}" if found.median_days <= DAYS else ""
            _row(
                about,
                f"{truth.per_day:g}",
                found.alerts,
                found.if_timely,
                wait,
                f"{found.ratio:.2f}",
                found.held,
            )
            # How soon a dependence is found depends on how often the road is slow, so only a real one counts.
            if allowed and (truth.ratio == 1 or road == "taiwan"):
                yield f"Area, {road} traffic: {about}, {truth.per_day:g} a day", found.alerts, *allowed


def _print_stricter(options: argparse.Namespace) -> Iterator[Check]:
    stricter, count = stricter_calibration, max(options.runs * 3 // 5, 1)
    with ProcessPoolExecutor(options.jobs) as pool:
        titles = (
            "Rate ratio",
            "Holds it",
            "Swap ratio",
            "Holds it",
            *(f"Differ by {by}" for by in stricter.GROUPINGS),
        )
        _header(f"Truth, {count} runs", *titles)
        for name, truth in stricter.SWAP_WORLDS.items():
            found = stricter.runs(pool, name, truth, count, options.series)
            cells = [
                (f"{stricter.middle(found, at):.2f}", stricter.held(found, at, truth.ratio)) for at in (0, 1)
            ]
            differ = list(stricter.rejected(found))
            _row(name, *cells[0], *cells[1], *(differ or [""] * len(stricter.GROUPINGS)))
            yield f"The swap ratio's interval holds {name}", cells[1][1], 0.92, 0.97
            for by, share in zip(stricter.GROUPINGS, differ, strict=False):
                yield f"Groups by {by} differ where the truth is {name}", share, 0, 0.07
        count = -(-options.blocks // 5)
        _header(
            f"Truth, {count} runs", "Rate ratio", "Swap", "Earlier", "Ahead", "Ruled out", "Years confirmed"
        )
        for name, (truth, allowed) in stricter.LATE_WORLDS.items():
            found = stricter.runs(pool, name, truth, count, options.series)
            years = stricter.confirmed(found, options.runs, options.series)
            _row(
                name,
                *(f"{stricter.middle(found, at):.2f}" for at in range(4)),
                stricter.ruled_out(found),
                years,
            )
            yield f"Confirmed: {name}", years, *allowed


def _print_forecast() -> Iterator[Check]:
    days, layout = forecast_calibration.taiwan()
    learned = forecast_calibration.states(days)
    score, listed = learned[-1].score, forecast_calibration.list_score(days, learned, layout)
    _header(f"Rule, on {score.incidents} real crashes", "Station-slots flagged", "Crashes in those")
    for rule in words.rules(learned[-1], forecast_calibration.config()):
        _row(*rule)
    _row("river's logistic regression", *forecast_calibration.by_river(days, learned))
    _header("Watch list: spells a day", "Median minutes", "Mean listed", "Crashes inside")
    _row(f"{listed.spells_a_day:.1f}", f"{listed.median_minutes:g}", f"{listed.mean_listed:.2f}", listed.held)
    yield "The forecast flags", score.flagged(), 0, 0.09
    yield "It captures", score.captured(), 0.55, 1
    yield "It captures more than speed alone by", score.captured() - score.speed_alone()[1], 0.001, 1
    yield "Observed over forecast", score.observed_over_forecast, 0.9, 1.1
    yield "The list holds", listed.held, 1 / 3, 1
    yield "Its spells a day, of 25", listed.spells_a_day / 25, 0, 1


def _print_gate(options: argparse.Namespace) -> Iterator[Check]:
    runs = -(-options.runs // 10)
    _header(f"No dependence, {runs} years", "Incidents a day", "The gate opened")
    with ProcessPoolExecutor(options.jobs) as pool:
        for a_day, own_peaks in forecast_calibration.NULLS:
            year = partial(forecast_calibration.gate_opens, a_day, own_peaks, options.series)
            opened = fmean(pool.map(year, range(runs)))
            _row("Places peak at different hours" if own_peaks else "All peak together", f"{a_day:g}", opened)
            # With their own peaks, the traffic does tell places' hours apart, and so helps the forecast.
            if not own_peaks:
                yield f"The gate opens with no dependence, {a_day:g} a day", opened, 0, 0.05


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help="the rows to work out; all of them if none is named")
    parser.add_argument("--runs", type=int, default=1000, help="simulated years for each scenario")
    parser.add_argument("--weekly-runs", type=int, default=200, help="how many also get the weekly rules")
    parser.add_argument("--cox-runs", type=int, default=50, help="how many also get the Cox model")
    parser.add_argument("--blocks", type=int, default=720, help="from which an area's years are drawn")
    parser.add_argument("--series", type=int, default=SERIES, help="each series has seeds of its own")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    options = parser.parse_args()
    if min(options.runs, options.blocks, options.jobs) < 1:
        parser.error("--runs, --blocks and --jobs must be at least 1")
    if min(options.series, options.weekly_runs, options.cox_runs) < 0:
        parser.error("--series, --weekly-runs and --cox-runs must not be negative")
    known = [*SCENARIOS, "taiwan", "simulated_area", "taiwan_area", "taiwan_checks"]
    known += ["simulated_hot_spots", "taiwan_hot_spots", "simulated_changes", "taiwan_changes"]
    known += ["taiwan_forecast", "taiwan_gate"]
    for folder in (dodgers.FOLDER, placebos.FOLDER):
        if not folder.is_dir():
            known = [name for name in known if not name.startswith(folder.name)]
            print(f"No rows for {folder.name}: {folder} is absent. Set PRECURSOR_TEST_DATA.", file=sys.stderr)
    if unknown := set(options.scenarios) - set(known):
        parser.error(f"no scenario {', '.join(sorted(unknown))}: choose from {', '.join(known)}")
    options.scenarios = [name for name in known if name in (options.scenarios or known)]
    return options


def main() -> int:
    options = _options()
    weekly, cox = min(options.weekly_runs, options.runs), min(options.cox_runs, options.runs)
    if names := [name for name in options.scenarios if name in SCENARIOS]:
        print(f"Simulated years a row: {options.runs} ({weekly} for the weekly rules, {cox} for Cox)")
        _header("Scenario", "Evidence", "Median days", *_COLUMNS)
    results = {}
    with ProcessPoolExecutor(options.jobs) as pool:
        for name in names:
            year = partial(one_year, name, series=options.series, weekly_runs=weekly, cox_runs=cox)
            outcomes = results[name] = list(pool.map(year, range(options.runs), chunksize=10))
            wait = median(outcome.days_to_alert or float("inf") for outcome in outcomes)
            shares = (share(getattr(outcome, field) for outcome in outcomes) for field in _COLUMNS.values())
            _row(name, alerted(outcomes), f"{wait:.0f}" if wait <= DAYS else "", *shares)

    checks = [*_alert_checks(results), *_print_effects(results)] if results else []
    if "taiwan" in options.scenarios:
        checks += _print_placebos()
    for road in ("simulated", "taiwan"):
        if f"{road}_area" in options.scenarios:
            checks += _print_areas(road, options)
    if "taiwan_checks" in options.scenarios:
        checks += _print_stricter(options)
    for name, module in (("hot_spots", hot_spot_calibration), ("changes", change_calibration)):
        if f"simulated_{name}" in options.scenarios:
            checks += module.simulated(max(options.runs // 5, 1), options.series)
        if f"taiwan_{name}" in options.scenarios:
            checks += module.taiwan(max(options.runs // 5, 1), options.series)
    if "taiwan_forecast" in options.scenarios:
        checks += _print_forecast()
    if "taiwan_gate" in options.scenarios:
        checks += _print_gate(options)
    _header("Check", "Measured", "Allowed", "")
    for about, value, least, most in checks:
        _row(about, value, f"{least:.1%} to {most:.1%}", "ok" if least <= value <= most else "FAILED")
    return int(not all(least <= value <= most for _, value, least, most in checks))


if __name__ == "__main__":
    sys.exit(main())
