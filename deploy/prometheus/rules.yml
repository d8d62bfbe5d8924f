# Written by `python -m deploy.generate` from deploy/generate/rules.py. Make changes there.
groups:
- name: precursor-findings
  rules:
  - alert: PrecursorDependence
    expr: max by (job, simulated, link, variable) ((last_over_time(precursor_alert[15m]) == 1) * on (job,
      instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 0s
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Incident risk on {{ $labels.link
        }} depends on {{ $labels.variable }}'
      description: The evidence has passed its threshold. This is a finding about the days so far, not
        a live incident. The link's status page says which states are risky, and by how much.
      runbook_url: docs/runbook.md#precursordependence
    labels:
      severity: warning
- name: precursor-blindness
  rules:
  - alert: PrecursorDown
    expr: up{job=~"precursor.*"} == 0
    for: 5m
    annotations:
      summary: Precursor at {{ $labels.instance }} is down
      description: Prometheus has not been able to scrape it for 5 minutes.
      runbook_url: docs/runbook.md#precursordown
    labels:
      severity: critical
  - alert: PrecursorAbsent
    expr: absent(up{job=~"precursor.*"})
    for: 10m
    annotations:
      summary: Prometheus has no Precursor to scrape
      description: No job whose name starts with precursor has a target, so no other rule can fire.
      runbook_url: docs/runbook.md#precursorabsent
    labels:
      severity: critical
  - alert: PrecursorNotReady
    expr: precursor_build_info unless on (job, instance) precursor_source_up
    for: 30m
    annotations:
      summary: Precursor at {{ $labels.instance }} has not become ready
      description: It has been loading its stored days for 30 minutes, and reads no new data meanwhile.
      runbook_url: docs/runbook.md#precursornotready
    labels:
      severity: critical
  - alert: PrecursorSourceDown
    expr: max by (job, simulated) ((precursor_source_up == 0) * on (job, instance) group_left (simulated)
      topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 10m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Precursor cannot read its
        source'
      description: The folder or the Kafka cluster has been out of reach for 10 minutes. The log says
        why.
      runbook_url: docs/runbook.md#precursorsourcedown
    labels:
      severity: critical
  - alert: PrecursorFeedStale
    expr: max by (job, simulated, feed) ((time() - precursor_feed_timestamp_seconds > 48 * 3600 and on
      (job, instance) precursor_build_info{simulated="false"}) * on (job, instance) group_left (simulated)
      topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 30m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}The {{ $labels.feed }} feed
        is stale'
      description: Its newest data is {{ $value | humanizeDuration }} old. With daily files, a morning's
        file has not come.
      runbook_url: docs/runbook.md#precursorfeedstale
    labels:
      severity: critical
  - alert: PrecursorNoDayClosed
    expr: max by (job, simulated, link) ((time() - precursor_last_closed_day_timestamp_seconds > 72 *
      3600 and on (job, instance) precursor_build_info{simulated="false"}) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 30m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Days have stopped closing
        on {{ $labels.link }}'
      description: Its newest closed day ended {{ $value | humanizeDuration }} ago, and its results say
        nothing of the time since.
      runbook_url: docs/runbook.md#precursornodayclosed
    labels:
      severity: critical
  - alert: PrecursorNoDayYet
    expr: max by (job, simulated, link) ((precursor_trajectories == 0) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 72h
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}No day has ever closed on
        {{ $labels.link }}'
      description: The link has been served for 72 hours and has no result.
      runbook_url: docs/runbook.md#precursornodayyet
    labels:
      severity: critical
  - alert: PrecursorDaysPending
    expr: max by (job, simulated) ((precursor_pending_trajectories > 2) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 1h
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Days are waiting for the
        incident feed'
      description: Up to {{ $value | printf "%.0f" }} days of a link have readings, but lie after the
        newest incident coverage.
      runbook_url: docs/runbook.md#precursordayspending
    labels:
      severity: critical
  - alert: PrecursorOffsetsLost
    expr: max by (job, simulated) ((max_over_time(precursor_skipped_total{reason="lost_offsets"}[15m])
      > 0) * on (job, instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 0s
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Kafka dropped messages that
        Precursor had not read'
      description: Days may lack readings or incidents until they are sent again. This alert lasts until
        the monitor is restarted.
      runbook_url: docs/runbook.md#precursoroffsetslost
    labels:
      severity: critical
- name: precursor-quality
  rules:
  - alert: PrecursorLinksGone
    expr: count by (job) (count by (job, link) (last_over_time(precursor_trajectories{instance!=""}[1d]))
      unless count by (job, link) (precursor_trajectories))
    for: 30m
    annotations:
      summary: Some links are no longer served
      description: No process reports {{ $value | printf "%.0f" }} of the links that were reported in
        the last day.
      runbook_url: docs/runbook.md#precursorlinksgone
    labels:
      severity: warning
  - alert: PrecursorDaysUncovered
    expr: max by (job, simulated) ((precursor_uncovered_trajectories > 0) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 6h
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}The incident feed has a hole'
      description: Up to {{ $value | printf "%.0f" }} days of a link have readings but no incident coverage,
        and are left out.
      runbook_url: docs/runbook.md#precursordaysuncovered
    labels:
      severity: warning
  - alert: PrecursorLowCoverage
    expr: min by (job, simulated, link) ((precursor_coverage_ratio < 0.8) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 1h
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Many states are missing on
        {{ $labels.link }}'
      description: Only {{ $value | humanizePercentage }} of its states are known over its last 7 closed
        days.
      runbook_url: docs/runbook.md#precursorlowcoverage
    labels:
      severity: warning
  - alert: PrecursorMostlyImputed
    expr: min by (job, simulated, link) ((precursor_observed_ratio < 0.5) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 1h
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}The readings on {{ $labels.link
        }} are mostly imputed'
      description: Only {{ $value | humanizePercentage }} were observed over its last 7 closed days. Imputed
        values can hide a dependence.
      runbook_url: docs/runbook.md#precursormostlyimputed
    labels:
      severity: warning
  - alert: PrecursorSkipsRising
    expr: max by (job, simulated, reason) ((increase(precursor_skipped_total{reason!~"temporary_file|private_notes|(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large|lost_offsets"}[1d])
      > 100 unless increase(precursor_skipped_total{reason!~"temporary_file|private_notes|(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large|lost_offsets"}[1d])
      <= 3 * max_over_time(increase(precursor_skipped_total{reason!~"temporary_file|private_notes|(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large|lost_offsets"}[1d])[7d:1h]
      offset 1d)) * on (job, instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 15m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}More input than usual is
        skipped as {{ $labels.reason }}'
      description: About {{ $value | printf "%.0f" }} rows or messages were skipped in the last day. The
        log gives their places.
      runbook_url: docs/runbook.md#precursorskipsrising
    labels:
      severity: warning
  - alert: PrecursorFilesSkipped
    expr: max by (job, simulated, reason) ((increase(precursor_skipped_total{reason=~"(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large"}[1d])
      > 0) * on (job, instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 15m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}A file was skipped as {{
        $labels.reason }}'
      description: A whole file, which may hold a day's data, was left out in the last day. The log names
        it.
      runbook_url: docs/runbook.md#precursorfilesskipped
    labels:
      severity: warning
