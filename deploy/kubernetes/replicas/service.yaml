# The status page and the API, from any replica that is ready. Prometheus scrapes the pods, not this.
apiVersion: v1
kind: Service
metadata:
  name: precursor
spec:
  selector:
    app.kubernetes.io/name: precursor
  ports:
    - name: http
      port: 16596
      targetPort: http
