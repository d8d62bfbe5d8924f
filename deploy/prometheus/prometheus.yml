# For the Compose stack. Retention is a flag of the server, in compose.yaml.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]

scrape_configs:
  # The rules look for jobs whose names start with precursor. Replicas, shards and their publisher share one.
  - job_name: precursor
    static_configs:
      - targets: [monitor:16596, publisher:16596]
