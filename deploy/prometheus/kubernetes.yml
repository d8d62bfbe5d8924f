# A scrape job for the pods of deploy/kubernetes, to add to the cluster's Prometheus.
scrape_configs:
  - job_name: precursor
    scrape_interval: 30s
    kubernetes_sd_configs:
      - role: pod
        selectors:
          - role: pod
            label: app.kubernetes.io/name=precursor
    relabel_configs:
      # A pod keeps its name over a restart, but not its address.
      - source_labels: [__meta_kubernetes_pod_name]
        target_label: instance
      # The rules take a job for one deployment.
      - source_labels: [__meta_kubernetes_namespace]
        target_label: job
        replacement: precursor/$1
