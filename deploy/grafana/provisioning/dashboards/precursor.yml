apiVersion: 1
providers:
  - name: precursor
    type: file
    folder: Precursor
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards
