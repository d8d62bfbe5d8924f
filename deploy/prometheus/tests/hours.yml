# The rules that take hours or days. Run with: promtool test rules deploy/prometheus/tests/*.yml
# Time starts at 0, so a timestamp of -8 hours is -28800.
rule_files: [../rules.yml]
evaluation_interval: 1h

tests:
  - name: yesterday's files come at 08:00, and then no more; 16 hours late is no alarm
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - &real_a {series: 'precursor_build_info{job="precursor", instance="a", simulated="false"}', values: 1x900}
      - {series: 'precursor_feed_timestamp_seconds{job="precursor", instance="a", feed="readings"}', values: -28800x900}
      - {series: 'precursor_last_closed_day_timestamp_seconds{job="precursor", instance="a", link="A"}', values: -64800x900}
    alert_rule_test:
      - {alertname: PrecursorFeedStale, eval_time: 40h}
      - alertname: PrecursorFeedStale
        eval_time: 42h
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, simulated: "false", feed: readings}
            exp_annotations:
              summary: The readings feed is stale
              description: Its newest data is 2d 2h 0m 0s old. With daily files, a morning's file has not come.
              runbook_url: http://prometheus/user/runbook.html#precursorfeedstale
      - {alertname: PrecursorNoDayClosed, eval_time: 54h}
      - alertname: PrecursorNoDayClosed
        eval_time: 56h
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, simulated: "false", link: A}
            exp_annotations:
              summary: Days have stopped closing on A
              description: Its newest closed day ended 3d 2h 0m 0s ago, and its results say nothing of the time since.
              runbook_url: http://prometheus/user/runbook.html#precursornodayclosed

  - name: simulated dates lie decades back, and are not stale
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - {series: 'precursor_build_info{job="precursor", instance="a", simulated="true"}', values: 1x99}
      - {series: 'precursor_feed_timestamp_seconds{job="precursor", instance="a", feed="readings"}', values: -800000000x99}
      - {series: 'precursor_last_closed_day_timestamp_seconds{job="precursor", instance="a", link="A"}', values: -800000000x99}
    alert_rule_test:
      - {alertname: PrecursorFeedStale, eval_time: 2h}
      - {alertname: PrecursorNoDayClosed, eval_time: 2h}

  - name: a new link has three days to close its first
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_trajectories{job="precursor", instance="a", link="A"}', values: 0x900}
      - {series: 'precursor_trajectories{job="precursor", instance="a", link="B"}', values: 0x500 1x400}
    alert_rule_test:
      - {alertname: PrecursorNoDayYet, eval_time: 71h}
      - alertname: PrecursorNoDayYet
        eval_time: 72h
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, simulated: "false", link: A}
            exp_annotations:
              summary: No day has ever closed on A
              description: The link has been served for 72 hours and has no result.
              runbook_url: http://prometheus/user/runbook.html#precursornodayyet

  - name: two days may be pending, and many links make one alert
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_pending_trajectories{job="precursor", instance="a", link="A"}', values: 2x23 3x24}
      - {series: 'precursor_pending_trajectories{job="precursor", instance="a", link="B"}', values: 2x23 4x24}
    alert_rule_test:
      - {alertname: PrecursorDaysPending, eval_time: 2h}
      - alertname: PrecursorDaysPending
        eval_time: 3h
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, simulated: "false"}
            exp_annotations:
              summary: Days are waiting for the incident feed
              description: Up to 4 days of a link have readings, but lie after the newest incident coverage.
              runbook_url: http://prometheus/user/runbook.html#precursordayspending

  - name: a hole in the incident feed has six hours to be filled
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_uncovered_trajectories{job="precursor", instance="a", link="A"}', values: 0x11 2x99}
    alert_rule_test:
      - {alertname: PrecursorDaysUncovered, eval_time: 6h}
      - alertname: PrecursorDaysUncovered
        eval_time: 7h
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false"}
            exp_annotations:
              summary: The incident feed has a hole
              description: Up to 2 days of a link have readings but no incident coverage, and are left out.
              runbook_url: http://prometheus/user/runbook.html#precursordaysuncovered

  - name: coverage and the observed share warn under their limits, and not at them
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_coverage_ratio{job="precursor", instance="a", link="A"}', values: 0.8x23 0.79x24}
      - {series: 'precursor_observed_ratio{job="precursor", instance="a", link="A"}', values: 0.5x23 0.49x24}
    alert_rule_test:
      - {alertname: PrecursorLowCoverage, eval_time: 2h}
      - alertname: PrecursorLowCoverage
        eval_time: 3h
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false", link: A}
            exp_annotations:
              summary: Many states are missing on A
              description: Only 79% of its states are known over its last 7 closed days.
              runbook_url: http://prometheus/user/runbook.html#precursorlowcoverage
      - {alertname: PrecursorMostlyImputed, eval_time: 2h}
      - alertname: PrecursorMostlyImputed
        eval_time: 3h
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false", link: A}
            exp_annotations:
              summary: The readings on A are mostly imputed
              description: Only 49% were observed over its last 7 closed days. Imputed values can hide a dependence.
              runbook_url: http://prometheus/user/runbook.html#precursormostlyimputed

  - name: 200 skips every morning are no rise, and 2,000 are
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - series: 'precursor_skipped_total{job="precursor", instance="a", reason="bad_row"}'
        values: 0x11 200x287 400x287 2400x99
      - series: 'precursor_skipped_total{job="precursor", instance="a", reason="private_notes"}'
        values: 0x587 2000x99
      - series: 'precursor_skipped_total{job="precursor", instance="a", reason="conflict"}'
        values: 0x587 90x99
    alert_rule_test:
      - {alertname: PrecursorSkipsRising, eval_time: 48h}
      - alertname: PrecursorSkipsRising
        eval_time: 50h
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false", reason: bad_row}
            exp_annotations:
              summary: More input than usual is skipped as bad_row
              description: About 2000 rows or messages were skipped in the last day. The log gives their places.
              runbook_url: http://prometheus/user/runbook.html#precursorskipsrising

  - name: one skipped file warns for a day
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_skipped_total{job="precursor", instance="a", reason="damaged_file"}', values: 0x11 1x400}
      - {series: 'precursor_skipped_total{job="precursor", instance="a", reason="temporary_file"}', values: 0x11 1x400}
    alert_rule_test:
      - alertname: PrecursorFilesSkipped
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false", reason: damaged_file}
            exp_annotations:
              summary: A file was skipped as damaged_file
              description: A whole file, which may hold a day's data, was left out in the last day. The log names it.
              runbook_url: http://prometheus/user/runbook.html#precursorfilesskipped
      - {alertname: PrecursorFilesSkipped, eval_time: 26h}
