# For compose.live.yaml: prometheus.yml, and the collectors.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - rules.yml
  - collectors.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]

scrape_configs:
  - job_name: precursor
    static_configs:
      - targets: [monitor:16596]
  # The name starts with precursor, so PrecursorDown watches these too.
  - job_name: precursor-collectors
    static_configs:
      - targets: [chp:16596, pems:16596]
