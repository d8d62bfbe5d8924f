# Gives each pod a name of its own, such as precursor-0.precursor-pods.
apiVersion: v1
kind: Service
metadata:
  name: precursor-pods
  labels:
    app.kubernetes.io/name: precursor
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: precursor
  ports:
    - name: http
      port: 16596
      targetPort: http
