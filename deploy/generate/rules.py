"""The alert rules. Only those about one process keep `instance`, so replicas raise one alert between them."""

from __future__ import annotations

from deploy.generate import limits

# Notifications link here. Prometheus serves the page itself, since the monitor may be what is down.
RUNBOOK = '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html'

_UP = 'up{job=~"precursor.*"}'
# topk, since a process that is upgraded has two of these series for a while.
_BUILD = "topk by (job, instance) (1, last_over_time(precursor_build_info[15m]))"
_SIMULATED = '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}'
_LINK = "{{ $labels.link }}"
_COUNT = '{{ $value | printf "%.0f" }}'
_SHARE = "{{ $value | humanizePercentage }}"
_AGE = "{{ $value | humanizeDuration }}"

_Rule = dict[str, object]


def _merged(condition: str, *labels: str, worst: str = "max") -> str:
    """One series for all of a job's processes, which says whether their data is simulated."""
    kept = ", ".join(("job", "simulated", *labels))
    return f"{worst} by ({kept}) (({condition}) * on (job, instance) group_left (simulated) {_BUILD})"


def _older(metric: str, hours: int) -> str:
    """Simulated dates lie years back by design, so the wall clock says nothing about them."""
    real = 'precursor_build_info{simulated="false"}'
    return f"time() - {metric} > {hours} * 3600 and on (job, instance) {real}"


def _rising_skips() -> str:
    others = f"{limits.HARMLESS_SKIPS}|{limits.FILE_SKIPS}|lost_offsets|refused_file"
    today = f'increase(precursor_skipped_total{{reason!~"{others}"}}[1d])'
    usual = f"max_over_time({today}[7d:1h] offset 1d)"
    return f"{today} > {limits.SKIP_ALLOWANCE} unless {today} <= {limits.SKIP_RISE} * {usual}"


def _rule(name: str, expr: str, wait: str, summary: str, description: str) -> _Rule:
    annotations = {
        "summary": (_SIMULATED if "simulated" in expr else "") + summary,
        "description": description,
        "runbook_url": f"{RUNBOOK}#precursor{name.lower()}",
    }
    return {"alert": f"Precursor{name}", "expr": expr, "for": wait, "annotations": annotations}


def _findings() -> list[_Rule]:
    return [
        _rule(
            "Dependence",
            # The monitor's alert has its own hysteresis. The range carries it over a restart.
            _merged("last_over_time(precursor_alert[15m]) == 1", "link", "variable"),
            "0s",
            f"Incident risk on {_LINK} depends on {{{{ $labels.variable }}}}",
            "The evidence has passed its threshold. This is a finding about the days so far, not a live "
            "incident. The link's status page says which states are risky, and by how much.",
        ),
        _rule(
            "AreaDependence",
            _merged("last_over_time(precursor_area_alert[15m]) == 1", "area", "condition"),
            "0s",
            "Incident risk in the area {{ $labels.area }} is higher in {{ $labels.condition }} traffic",
            "The evidence has passed its threshold, allowing for late reports. This is a finding about the "
            "days so far. The status page gives the rate ratio, and the late share that would explain it.",
        ),
        _rule(
            "AreaConfirmed",
            _merged("last_over_time(precursor_area_confirmed[15m]) == 1", "area"),
            "0s",
            "Confirmed: incident risk in the area {{ $labels.area }} depends on slow traffic",
            "It shows an hour before the reports, so only those that come that late could fake it. This is "
            "the stronger finding, about the days so far. The status page says how large it is, and where.",
        ),
    ]


def _signal() -> list[_Rule]:
    return [
        _rule(
            "UnusualRisk",
            _merged("precursor_risky_stations > 0", "link"),
            "10m",
            f"Incident risk on {_LINK} is unusual now",
            f"At {_COUNT} of its stations, a condition holds that incident risk has been found to depend on. "
            "This is no forecast: most such spells pass with no incident.",
        ),
        _rule(
            "SpellListed",
            _merged("precursor_watch_spells > 0", "area"),
            "0s",
            "The watch list of the area {{ $labels.area }} has a spell",
            f"It holds {_COUNT} now. The wall says where, since when and why. "
            "Most spells pass with no incident.",
        ),
    ]


def _blindness() -> list[_Rule]:
    return [
        _rule(
            "Down",
            f"{_UP} == 0",
            "5m",
            "Precursor at {{ $labels.instance }} is down",
            "Prometheus has not been able to scrape it for 5 minutes.",
        ),
        _rule(
            "Absent",
            f"absent({_UP})",
            "10m",
            "Prometheus has no Precursor to scrape",
            "No job whose name starts with precursor has a target, so no other rule can fire.",
        ),
        _rule(
            "NotReady",
            # Links have series once a monitor is ready. A shard may have none, and a publisher never has.
            "precursor_build_info unless on (job, instance) (precursor_trajectories "
            "or precursor_source_up == 0 or precursor_consumer_lag_messages == 0 or precursor_publisher_up)",
            "30m",
            "Precursor at {{ $labels.instance }} has not become ready",
            "For 30 minutes it has been loading its stored days, or catching up, and has served no link.",
        ),
        _rule(
            "SourceDown",
            _merged("precursor_source_up == 0"),
            "10m",
            "Precursor cannot read its source",
            "The folder or the Kafka cluster has been out of reach for 10 minutes. The log says why.",
        ),
        _rule(
            "PublisherStuck",
            # The refused files are counted anew at each attempt.
            _merged(
                "precursor_publisher_up == 0 or max_over_time(precursor_publisher_refused_files[5m]) > 0"
            ),
            "10m",
            "Precursor cannot send files to Kafka",
            "For 10 minutes the cluster has been out of reach, or has refused files. "
            "The publisher's log says why.",
        ),
        _rule(
            "WatchTopicStuck",
            _merged('precursor_warnings{kind="output"} > 0'),
            "5m",
            "Precursor cannot send the watch list to Kafka",
            "A system that reads the topic has an old list. The monitor's log says why.",
        ),
        _rule(
            "FeedStale",
            _merged(_older("precursor_feed_timestamp_seconds", limits.STALE_FEED_HOURS), "feed"),
            "30m",
            "The {{ $labels.feed }} feed is stale",
            f"Its newest data is {_AGE} old. With daily files, a morning's file has not come.",
        ),
        _rule(
            "NoDayClosed",
            _merged(_older("precursor_last_closed_day_timestamp_seconds", limits.NO_DAY_HOURS), "link"),
            "30m",
            f"Days have stopped closing on {_LINK}",
            f"Its newest closed day ended {_AGE} ago, and its results say nothing of the time since.",
        ),
        _rule(
            "NoDayYet",
            _merged("precursor_trajectories == 0", "link"),
            f"{limits.NO_DAY_HOURS}h",
            f"No day has ever closed on {_LINK}",
            f"The link has been served for {limits.NO_DAY_HOURS} hours and has no result.",
        ),
        _rule(
            "DaysPending",
            _merged(f"precursor_pending_trajectories > {limits.MOST_PENDING_DAYS}"),
            "1h",
            "Days are waiting for the incident feed",
            f"Up to {_COUNT} days of a link have readings, but lie after the newest incident coverage.",
        ),
        _rule(
            "OffsetsLost",
            # Most losses are found at the start, before the first scrape, where increase() cannot see them.
            _merged('max_over_time(precursor_skipped_total{reason="lost_offsets"}[15m]) > 0'),
            "0s",
            "Kafka dropped messages that Precursor had not read",
            "Days may lack readings or incidents until they are sent again. "
            "This alert lasts until the monitor is restarted.",
        ),
    ]


def _quality() -> list[_Rule]:
    served = "count by (job, link) ({})"
    earlier = served.format('last_over_time(precursor_trajectories{instance!=""}[1d])')
    return [
        _rule(
            "LinksGone",
            f"count by (job) ({earlier} unless {served.format('precursor_trajectories')})",
            "30m",
            "Some links are no longer served",
            f"No process reports {_COUNT} of the links that were reported in the last day.",
        ),
        _rule(
            "HistoryMissing",
            'precursor_warnings{kind=~"expired|compacted"} > 0',
            "10m",
            "Precursor at {{ $labels.instance }} may lack days: Kafka's messages are {{ $labels.kind }}",
            "Its results may rest on fewer days than a replica's, and may lack an alert. "
            "Its status page names the topics.",
        ),
        _rule(
            "DaysUncovered",
            _merged("precursor_uncovered_trajectories > 0"),
            "6h",
            "The incident feed has a hole",
            f"Up to {_COUNT} days of a link have readings but no incident coverage, and are left out.",
        ),
        _rule(
            "StationsSilent",
            f"sum by (job, simulated) ({_merged('precursor_silent_stations > 0', 'link')})",
            "30m",
            "Some stations are silent",
            f"{_COUNT} of the links' stations have stopped reporting, so the risk there is unknown. "
            "The status page names them.",
        ),
        _rule(
            "LowCoverage",
            _merged(f"precursor_coverage_ratio < {limits.LEAST_COVERAGE}", "link", worst="min"),
            "1h",
            f"Many states are missing on {_LINK}",
            f"Only {_SHARE} of its states are known over its last 7 closed days.",
        ),
        _rule(
            "MostlyImputed",
            _merged(f"precursor_observed_ratio < {limits.LEAST_OBSERVED}", "link", worst="min"),
            "1h",
            f"The readings on {_LINK} are mostly imputed",
            f"Only {_SHARE} were observed over its last 7 closed days. Imputed values can hide a dependence.",
        ),
        _rule(
            "SkipsRising",
            _merged(_rising_skips(), "reason"),
            "15m",
            "More input than usual is skipped as {{ $labels.reason }}",
            f"About {_COUNT} rows or messages were skipped in the last day. The log gives their places.",
        ),
        _rule(
            "FilesSkipped",
            _merged(f'increase(precursor_skipped_total{{reason=~"{limits.FILE_SKIPS}"}}[1d]) > 0', "reason"),
            "15m",
            "A file was skipped as {{ $labels.reason }}",
            "A whole file, which may hold a day's data, was left out in the last day. The log names it.",
        ),
    ]


def rule_file() -> dict[str, object]:
    groups = (
        ("findings", "warning", _findings()),
        ("signal", "info", _signal()),
        ("blindness", "critical", _blindness()),
        ("quality", "warning", _quality()),
    )
    return {
        "groups": [
            {"name": f"precursor-{name}", "rules": [rule | {"labels": {"severity": level}} for rule in rules]}
            for name, level, rules in groups
        ]
    }
