# The rules that fire within minutes. Run with: promtool test rules deploy/prometheus/tests/*.yml
rule_files: [../rules.yml]
evaluation_interval: 5m

tests:
  - name: replicas raise one alert for a dependence, which outlasts their restart
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - &real_a {series: 'precursor_build_info{job="precursor", instance="a", simulated="false"}', values: 1x900}
      - &real_b {series: 'precursor_build_info{job="precursor", instance="b", simulated="false"}', values: 1x900}
      - {series: 'precursor_alert{job="precursor", instance="a", link="A", variable="flow"}', values: 0 1 1 stale 1 0x9}
      - {series: 'precursor_alert{job="precursor", instance="b", link="A", variable="flow"}', values: 0 1 1 stale 1 0x9}
    alert_rule_test:
      - {alertname: PrecursorDependence, eval_time: 0m}
      - alertname: PrecursorDependence
        eval_time: 5m
        exp_alerts: &dependence
          - exp_labels: {severity: warning, job: precursor, simulated: "false", link: A, variable: flow}
            exp_annotations:
              summary: Incident risk on A depends on flow
              description: &finding >-
                The evidence has passed its threshold. This is a finding about the days so far, not a live
                incident. The link's status page says which states are risky, and by how much.
              runbook_url: http://prometheus/user/runbook.html#precursordependence
      - {alertname: PrecursorDependence, eval_time: 15m, exp_alerts: *dependence}
      - {alertname: PrecursorDependence, eval_time: 25m}

  - name: a simulated dependence says so, and a link's name stays text
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - {series: 'precursor_build_info{job="precursor", instance="a", simulated="true"}', values: 1x99}
      - series: 'precursor_alert{job="precursor", instance="a", link="<b>\"A\"</b> $1 [red] {{ 1 }}", variable="flow"}'
        values: 1x2
    alert_rule_test:
      - alertname: PrecursorDependence
        eval_time: 5m
        exp_alerts:
          - exp_labels:
              {severity: warning, job: precursor, simulated: "true", link: '<b>"A"</b> $1 [red] {{ 1 }}', variable: flow}
            exp_annotations:
              summary: 'Simulated data: Incident risk on <b>"A"</b> $1 [red] {{ 1 }} depends on flow'
              description: *finding
              runbook_url: http://prometheus/user/runbook.html#precursordependence

  - name: a spell is told at once, and silent stations and a stuck topic once they last
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_build_info{job="precursor", instance="b", simulated="false"}', values: 1x99}
      - {series: 'precursor_watch_spells{job="precursor", instance="a", area="all"}', values: 0 2 stale}
      - {series: 'precursor_silent_stations{job="precursor", instance="a", link="A"}', values: 0 3x9}
      - {series: 'precursor_silent_stations{job="precursor", instance="b", link="A"}', values: 0 3x9}
      - {series: 'precursor_silent_stations{job="precursor", instance="b", link="B"}', values: 0 1x9}
      - {series: 'precursor_warnings{job="precursor", instance="a", kind="output"}', values: 0 1 1 0}
    alert_rule_test:
      - {alertname: PrecursorSpellListed, eval_time: 0m}
      - alertname: PrecursorSpellListed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: info, job: precursor, simulated: "false", area: all}
            exp_annotations:
              summary: The watch list of the area all has a spell
              description: It holds 2 now. The wall says where, since when and why. Most spells pass with no incident.
              runbook_url: http://prometheus/user/runbook.html#precursorspelllisted
      - {alertname: PrecursorSpellListed, eval_time: 10m}
      - {alertname: PrecursorStationsSilent, eval_time: 30m}
      - alertname: PrecursorStationsSilent
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false"}
            exp_annotations:
              summary: Some stations are silent
              description: >-
                4 of the links' stations have stopped reporting, so the risk there is unknown. The status page
                names them.
              runbook_url: http://prometheus/user/runbook.html#precursorstationssilent
      - {alertname: PrecursorWatchTopicStuck, eval_time: 5m}
      - alertname: PrecursorWatchTopicStuck
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, simulated: "false"}
            exp_annotations:
              summary: Precursor cannot send the watch list to Kafka
              description: A system that reads the topic has an old list. The monitor's log says why.
              runbook_url: http://prometheus/user/runbook.html#precursorwatchtopicstuck

  - name: an area's alert names its condition, and unusual risk has to last
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_area_alert{job="precursor", instance="a", area="all", condition="slow"}', values: 0 1x9}
      - {series: 'precursor_area_confirmed{job="precursor", instance="a", area="all"}', values: 0 0 1x8}
      - {series: 'precursor_risky_stations{job="precursor", instance="a", link="A"}', values: 0 2 0 2 2 3 stale}
    alert_rule_test:
      - {alertname: PrecursorAreaDependence, eval_time: 0m}
      - alertname: PrecursorAreaDependence
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false", area: all, condition: slow}
            exp_annotations:
              summary: Incident risk in the area all is higher in slow traffic
              description: >-
                The evidence has passed its threshold, allowing for late reports. This is a finding about the
                days so far. The status page gives the rate ratio, and the late share that would explain it.
              runbook_url: http://prometheus/user/runbook.html#precursorareadependence
      - {alertname: PrecursorAreaConfirmed, eval_time: 5m}
      - alertname: PrecursorAreaConfirmed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, simulated: "false", area: all}
            exp_annotations:
              summary: "Confirmed: incident risk in the area all depends on slow traffic"
              description: >-
                It shows an hour before the reports, so only those that come that late could fake it. This is
                the stronger finding, about the days so far. The status page says how large it is, and where.
              runbook_url: http://prometheus/user/runbook.html#precursorareaconfirmed
      - {alertname: PrecursorUnusualRisk, eval_time: 15m}
      - alertname: PrecursorUnusualRisk
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info, job: precursor, simulated: "false", link: A}
            exp_annotations:
              summary: Incident risk on A is unusual now
              description: >-
                At 3 of its stations, a condition holds that incident risk has been found to depend on. This is
                no forecast: most such spells pass with no incident.
              runbook_url: http://prometheus/user/runbook.html#precursorunusualrisk
      - {alertname: PrecursorUnusualRisk, eval_time: 30m}

  - name: a process that cannot be scraped is down, and other jobs are not ours
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - {series: 'up{job="precursor/roads", instance="a"}', values: 1 0 0}
      - {series: 'up{job="precursor/roads", instance="b"}', values: 1 1 1}
      - {series: 'up{job="node", instance="c"}', values: 0x9}
    alert_rule_test:
      - {alertname: PrecursorDown, eval_time: 5m}
      - alertname: PrecursorDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor/roads, instance: a}
            exp_annotations:
              summary: Precursor at a is down
              description: Prometheus has not been able to scrape it for 5 minutes.
              runbook_url: http://prometheus/user/runbook.html#precursordown
      - {alertname: PrecursorAbsent, eval_time: 10m}
      - alertname: PrecursorAbsent
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Prometheus has no Precursor to scrape
              description: No job whose name starts with precursor has a target, so no other rule can fire.
              runbook_url: http://prometheus/user/runbook.html#precursorabsent

  - name: a process that keeps loading or catching up is not ready
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - *real_b
      - {series: 'precursor_source_up{job="precursor", instance="a"}', values: _ _ 1x9}
      - {series: 'precursor_consumer_lag_messages{job="precursor", instance="a"}', values: _ _ 9x9}
      - {series: 'precursor_trajectories{job="precursor", instance="b", link="A"}', values: _ _ 1x9}
      - &real_p {series: 'precursor_build_info{job="precursor", instance="p", simulated="false"}', values: 1x900}
      - {series: 'precursor_publisher_up{job="precursor", instance="p"}', values: 1x9}
    alert_rule_test:
      - {alertname: PrecursorNotReady, eval_time: 25m}
      - alertname: PrecursorNotReady
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, instance: a, simulated: "false"}
            exp_annotations:
              summary: Precursor at a has not become ready
              description: For 30 minutes it has been loading its stored days, or catching up, and has served no link.
              runbook_url: http://prometheus/user/runbook.html#precursornotready

  - name: a source is down after ten minutes, once for both replicas
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - *real_b
      - {series: 'precursor_source_up{job="precursor", instance="a"}', values: 0 0 1 0 0 0}
      - {series: 'precursor_source_up{job="precursor", instance="b"}', values: 0 0 1 0 0 0}
    alert_rule_test:
      - {alertname: PrecursorSourceDown, eval_time: 20m}
      - alertname: PrecursorSourceDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, simulated: "false"}
            exp_annotations:
              summary: Precursor cannot read its source
              description: The folder or the Kafka cluster has been out of reach for 10 minutes. The log says why.
              runbook_url: http://prometheus/user/runbook.html#precursorsourcedown

  - name: a publisher is stuck in an outage, and while files are refused
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_p
      - {series: 'precursor_publisher_up{job="precursor", instance="p"}', values: 0 0 0 1x9}
      - {series: 'precursor_publisher_refused_files{job="precursor", instance="p"}', values: 0 0 0 0 0 2 2 2}
    alert_rule_test:
      - alertname: PrecursorPublisherStuck
        eval_time: 10m
        exp_alerts: &stuck
          - exp_labels: {severity: critical, job: precursor, simulated: "false"}
            exp_annotations:
              summary: Precursor cannot send files to Kafka
              description: >-
                For 10 minutes the cluster has been out of reach, or has refused files. The publisher's log says why.
              runbook_url: http://prometheus/user/runbook.html#precursorpublisherstuck
      - {alertname: PrecursorPublisherStuck, eval_time: 30m}
      - {alertname: PrecursorPublisherStuck, eval_time: 35m, exp_alerts: *stuck}

  - name: the replica that started after messages had expired is named, and other warnings raise nothing
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - {series: 'precursor_warnings{job="precursor", instance="a", kind="expired"}', values: 0x9}
      - {series: 'precursor_warnings{job="precursor", instance="a", kind="input"}', values: 3x9}
      - {series: 'precursor_warnings{job="precursor", instance="b", kind="expired"}', values: 2x9}
    alert_rule_test:
      - {alertname: PrecursorHistoryMissing, eval_time: 5m}
      - alertname: PrecursorHistoryMissing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor, instance: b, kind: expired}
            exp_annotations:
              summary: "Precursor at b may lack days: Kafka's messages are expired"
              description: >-
                Its results may rest on fewer days than a replica's, and may lack an alert. Its status page names the topics.
              runbook_url: http://prometheus/user/runbook.html#precursorhistorymissing

  - name: offsets lost before the first scrape are critical, until a restart
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - *real_a
      - {series: 'precursor_skipped_total{job="precursor", instance="a", reason="lost_offsets"}', values: 40 40 0x9}
      - {series: 'precursor_skipped_total{job="precursor", instance="a", reason="bad_row"}', values: 5x11}
    alert_rule_test:
      - alertname: PrecursorOffsetsLost
        eval_time: 0m
        exp_alerts:
          - exp_labels: {severity: critical, job: precursor, simulated: "false"}
            exp_annotations:
              summary: Kafka dropped messages that Precursor had not read
              description: >-
                Days may lack readings or incidents until they are sent again.
                This alert lasts until the monitor is restarted.
              runbook_url: http://prometheus/user/runbook.html#precursoroffsetslost
      - {alertname: PrecursorOffsetsLost, eval_time: 25m}

  - name: a link that no process serves is gone, but not one that moved or was only backfilled
    interval: 5m
    external_url: http://prometheus/
    input_series:
      - {series: 'precursor_trajectories{job="precursor", instance="a", link="A"}', values: 9 9 stale}
      - {series: 'precursor_trajectories{job="precursor", instance="a", link="B"}', values: 9 9 stale}
      - {series: 'precursor_trajectories{job="precursor", instance="b", link="B"}', values: _ _ 9x20}
      - {series: 'precursor_trajectories{link="C"}', values: 9 stale}
    alert_rule_test:
      - {alertname: PrecursorLinksGone, eval_time: 35m}
      - alertname: PrecursorLinksGone
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: precursor}
            exp_annotations:
              summary: Some links are no longer served
              description: No process reports 1 of the links that were reported in the last day.
              runbook_url: http://prometheus/user/runbook.html#precursorlinksgone
