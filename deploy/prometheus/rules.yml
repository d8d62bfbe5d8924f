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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursordependence'
    labels:
      severity: warning
  - alert: PrecursorAreaDependence
    expr: max by (job, simulated, area, condition) ((last_over_time(precursor_area_alert[15m]) == 1) *
      on (job, instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 0s
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Incident risk in the area
        {{ $labels.area }} is higher in {{ $labels.condition }} traffic'
      description: The evidence has passed its threshold, allowing for late reports. This is a finding
        about the days so far. The status page gives the rate ratio, and the late share that would explain
        it.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorareadependence'
    labels:
      severity: warning
  - alert: PrecursorAreaConfirmed
    expr: max by (job, simulated, area) ((last_over_time(precursor_area_confirmed[15m]) == 1) * on (job,
      instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 0s
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Confirmed: incident risk
        in the area {{ $labels.area }} depends on slow traffic'
      description: It shows an hour before the reports, so only those that come that late could fake it.
        This is the stronger finding, about the days so far. The status page says how large it is, and
        where.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorareaconfirmed'
    labels:
      severity: warning
- name: precursor-signal
  rules:
  - alert: PrecursorUnusualRisk
    expr: max by (job, simulated, link) ((precursor_risky_stations > 0) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 10m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Incident risk on {{ $labels.link
        }} is unusual now'
      description: 'At {{ $value | printf "%.0f" }} of its stations, a condition holds that incident risk
        has been found to depend on. This is no forecast: most such spells pass with no incident.'
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorunusualrisk'
    labels:
      severity: info
  - alert: PrecursorSpellListed
    expr: max by (job, simulated, area) ((precursor_watch_spells > 0) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 0s
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}The watch list of the area
        {{ $labels.area }} has a spell'
      description: It holds {{ $value | printf "%.0f" }} now. The wall says where, since when and why.
        Most spells pass with no incident.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorspelllisted'
    labels:
      severity: info
- name: precursor-blindness
  rules:
  - alert: PrecursorDown
    expr: up{job=~"precursor.*"} == 0
    for: 5m
    annotations:
      summary: Precursor at {{ $labels.instance }} is down
      description: Prometheus has not been able to scrape it for 5 minutes.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursordown'
    labels:
      severity: critical
  - alert: PrecursorAbsent
    expr: absent(up{job=~"precursor.*"})
    for: 10m
    annotations:
      summary: Prometheus has no Precursor to scrape
      description: No job whose name starts with precursor has a target, so no other rule can fire.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorabsent'
    labels:
      severity: critical
  - alert: PrecursorNotReady
    expr: precursor_build_info unless on (job, instance) (precursor_trajectories or precursor_source_up
      == 0 or precursor_consumer_lag_messages == 0 or precursor_publisher_up)
    for: 30m
    annotations:
      summary: Precursor at {{ $labels.instance }} has not become ready
      description: For 30 minutes it has been loading its stored days, or catching up, and has served
        no link.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursornotready'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorsourcedown'
    labels:
      severity: critical
  - alert: PrecursorPublisherStuck
    expr: max by (job, simulated) ((precursor_publisher_up == 0 or max_over_time(precursor_publisher_refused_files[5m])
      > 0) * on (job, instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 10m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Precursor cannot send files
        to Kafka'
      description: For 10 minutes the cluster has been out of reach, or has refused files. The publisher's
        log says why.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorpublisherstuck'
    labels:
      severity: critical
  - alert: PrecursorWatchTopicStuck
    expr: max by (job, simulated) ((precursor_warnings{kind="output"} > 0) * on (job, instance) group_left
      (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 5m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Precursor cannot send the
        watch list to Kafka'
      description: A system that reads the topic has an old list. The monitor's log says why.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorwatchtopicstuck'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorfeedstale'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursornodayclosed'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursornodayyet'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursordayspending'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursoroffsetslost'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorlinksgone'
    labels:
      severity: warning
  - alert: PrecursorHistoryMissing
    expr: precursor_warnings{kind=~"expired|compacted"} > 0
    for: 10m
    annotations:
      summary: 'Precursor at {{ $labels.instance }} may lack days: Kafka''s messages are {{ $labels.kind
        }}'
      description: Its results may rest on fewer days than a replica's, and may lack an alert. Its status
        page names the topics.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorhistorymissing'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursordaysuncovered'
    labels:
      severity: warning
  - alert: PrecursorStationsSilent
    expr: sum by (job, simulated) (max by (job, simulated, link) ((precursor_silent_stations > 0) * on
      (job, instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m]))))
    for: 30m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}Some stations are silent'
      description: '{{ $value | printf "%.0f" }} of the links'' stations have stopped reporting, so the
        risk there is unknown. The status page names them.'
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorstationssilent'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorlowcoverage'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursormostlyimputed'
    labels:
      severity: warning
  - alert: PrecursorSkipsRising
    expr: max by (job, simulated, reason) ((increase(precursor_skipped_total{reason!~"temporary_file|private_notes|(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large|lost_offsets|refused_file"}[1d])
      > 100 unless increase(precursor_skipped_total{reason!~"temporary_file|private_notes|(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large|lost_offsets|refused_file"}[1d])
      <= 3 * max_over_time(increase(precursor_skipped_total{reason!~"temporary_file|private_notes|(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large|lost_offsets|refused_file"}[1d])[7d:1h]
      offset 1d)) * on (job, instance) group_left (simulated) topk by (job, instance) (1, last_over_time(precursor_build_info[15m])))
    for: 15m
    annotations:
      summary: '{{ if eq $labels.simulated "true" }}Simulated data: {{ end }}More input than usual is
        skipped as {{ $labels.reason }}'
      description: About {{ $value | printf "%.0f" }} rows or messages were skipped in the last day. The
        log gives their places.
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorskipsrising'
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
      runbook_url: '{{ reReplaceAll "/$" "" $externalURL }}/user/runbook.html#precursorfilesskipped'
    labels:
      severity: warning
