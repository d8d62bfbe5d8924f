# Alert rules for the collectors. A collector that has ended raises PrecursorDown, of rules.yml.
groups:
  - name: precursor-collectors
    rules:
      - alert: PrecursorIncidentsUnseen
        expr: precursor_collector_up{feed="chp"} == 0
        for: 8m
        labels:
          severity: critical
        annotations:
          summary: CHP's log is not being collected
          description: >-
            After 15 minutes with no good poll there is a hole, which cannot be fetched later.
            The collector's log says why, and docs/live.md what each outcome means.
      - alert: PrecursorReadingsUnfetched
        expr: precursor_collector_up{feed=~"pems-.+"} == 0
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: The feed {{ $labels.feed }} is not being collected
          description: >-
            The next morning's station file can fill the gap.
            The collector's log says why, and docs/live.md what each outcome means.
