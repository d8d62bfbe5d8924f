apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: precursor
spec:
  # This and the number after the slash below must be the same.
  replicas: 3
  template:
    spec:
      containers:
        - name: precursor
          args: [run, --config, /etc/precursor/config.toml, --shard, $(POD_INDEX)/3]
          env:
            # Kubernetes sets this label from 1.28 on. It counts from 0, and 0/3 is the share 3/3.
            - name: POD_INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
