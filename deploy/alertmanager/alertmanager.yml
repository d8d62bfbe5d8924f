route:
  receiver: warnings
  # One notification for all the links or processes that a rule finds.
  group_by: [alertname, job, simulated]
  group_wait: 1m
  group_interval: 15m
  repeat_interval: 1d
  routes:
    # First, so that simulated data pages nobody.
    - matchers: [simulated="true"]
      receiver: simulated
    - matchers: [severity="critical"]
      receiver: operators
      repeat_interval: 4h
    # A dependence lasts for months.
    - matchers: ['alertname=~"Precursor(Dependence|AreaDependence|AreaConfirmed)"']
      repeat_interval: 4d
    # Unusual risk comes and goes many times a day.
    - matchers: [severity="info"]
      receiver: traffic
      group_interval: 5m

# These notify nobody until you add email_configs, webhook_configs or the like.
receivers:
  - name: warnings
  - name: operators
  - name: traffic
  - name: simulated

inhibit_rules:
  # A confirmed finding stands for the area's alerts about slow traffic, which late reports can fake.
  - source_matchers: [alertname="PrecursorAreaConfirmed"]
    target_matchers: [alertname="PrecursorAreaDependence", 'condition=~"slow|jammed|slowing|unsteady"']
    equal: [job, area]
  # A fault silences the alerts that follow from it.
  - source_matchers: ['alertname=~"Precursor(SourceDown|PublisherStuck)"']
    target_matchers: ['alertname=~"Precursor(FeedStale|NoDayClosed|NoDayYet|DaysPending)"']
    equal: [job]
  - source_matchers: [alertname="PrecursorFeedStale"]
    target_matchers: ['alertname=~"Precursor(NoDayClosed|NoDayYet|DaysPending)"']
    equal: [job]
  - source_matchers: ['alertname=~"Precursor(Down|NotReady)"']
    target_matchers: [alertname="PrecursorLinksGone"]
    equal: [job]
