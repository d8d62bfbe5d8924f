# The whole path on simulated data: files, Kafka, the monitor, Prometheus, Alertmanager and Grafana.
# docs/deployment.md says how to start it, and how to give it real data.
name: precursor

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-precursor: &precursor
  <<: *service
  # Each service builds its own image, from the same layers. None is pulled by name.
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]

services:
  kafka:
    <<: *service
    image: apache/kafka:3.8.1
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # Kafka's own default is 7 days. The publisher sets each topic's, and this is for those made otherwise.
      KAFKA_LOG_RETENTION_MS: -1
      KAFKA_MESSAGE_MAX_BYTES: 9437184
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_HEAP_OPTS: -Xms256m -Xmx512m
    volumes:
      - kafka:/var/lib/kafka/data

  # Writes a year of simulated files and their config, and then a day every 10 seconds.
  simulator:
    <<: *precursor
    command: [simulate, bridges, --out, /data, --every, "10"]
    network_mode: none
    healthcheck:
      test: [CMD, test, -s, /data/config.toml]
      interval: 5s
      start_period: 1m
    volumes:
      - data:/data

  # This and the monitor wait for Kafka by themselves.
  publisher:
    <<: *precursor
    command: [publish, /data, --follow, --config, /data/config.toml, --state, /var/lib/precursor, --listen, ":16596"]
    environment:
      PRECURSOR_KAFKA: kafka:9092
    depends_on: &inputs
      kafka:
        condition: service_started
      simulator:
        condition: service_healthy
    volumes:
      - data:/data:ro
      - sent:/var/lib/precursor

  monitor:
    <<: *precursor
    command: [run, --config, /data/config.toml]
    environment:
      PRECURSOR_KAFKA: kafka:9092
    depends_on: *inputs
    stop_grace_period: 30s
    ports: ["127.0.0.1:16596:16596"]
    volumes:
      - data:/data:ro
      - state:/var/lib/precursor

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=10y
      - --web.external-url=http://127.0.0.1:9090
      - --web.user-assets=/etc/prometheus/pages
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
      - --web.external-url=http://127.0.0.1:9093
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?choose a password for the Grafana user admin}
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/overview.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  alertmanager:
  data:
  grafana:
  kafka:
  prometheus:
  sent:
  state:
