apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: precursor
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: precursor
