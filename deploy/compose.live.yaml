# The two collectors, a monitor that follows their folder, Prometheus, Alertmanager and Grafana.
# It is started on its own. docs/live.md says how, and what DATA_DIR holds.
name: precursor-live

x-precursor: &precursor
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  stop_grace_period: 30s
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

# A folder that Docker made would belong to root, and the collectors could not write to it.
x-live: &live
  type: bind
  source: ${DATA_DIR:?name the folder that holds config.toml, metadata and live}/live
  target: /data/live
  bind:
    create_host_path: false

services:
  chp:
    <<: *precursor
    command: [collect, chp, --metadata, /data/metadata, --out, /data/live]
    environment:
      PRECURSOR_CHP_DISPATCH: ${PRECURSOR_CHP_DISPATCH:-}
    volumes:
      - *live
      - ${DATA_DIR}/metadata:/data/metadata:ro

  # Never more than one: Caltrans cuts off an account with two connections.
  pems:
    <<: *precursor
    command: [collect, pems, --out, /data/live]
    environment:
      PRECURSOR_PEMS_DISTRICT: ${PRECURSOR_PEMS_DISTRICT:?name the districts, such as 4}
      PRECURSOR_PEMS_TLS: ${PRECURSOR_PEMS_TLS:-auto}
      PRECURSOR_PEMS_USER: ${PRECURSOR_PEMS_USER:?give the user of the FTP feed}
      PRECURSOR_PEMS_PASSWORD: ${PRECURSOR_PEMS_PASSWORD:?give the password of the FTP feed}
    volumes:
      - *live

  monitor:
    <<: *precursor
    command: [run, --config, /data/config.toml, --follow, /data]
    ports: ["127.0.0.1:16596:16596"]
    volumes:
      - ${DATA_DIR}:/data:ro
      - state:/var/lib/precursor

  prometheus:
    extends: {file: compose.yaml, service: prometheus}
    volumes:
      - ./prometheus/live.yml:/etc/prometheus/prometheus.yml:ro

  alertmanager:
    extends: {file: compose.yaml, service: alertmanager}

  grafana:
    extends: {file: compose.yaml, service: grafana}

volumes:
  alertmanager:
  grafana:
  prometheus:
  state:
