apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: precursor
  labels:
    app.kubernetes.io/name: precursor
spec:
  serviceName: precursor-pods
  replicas: 1
  # No pod needs another.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: precursor
  template:
    metadata:
      labels:
        app.kubernetes.io/name: precursor
    spec:
      automountServiceAccountToken: false
      # A Service named precursor would add variables that start with PRECURSOR_, as the options do.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: precursor
          image: precursor
          args: [run, --config, /etc/precursor/config.toml]
          envFrom:
            # For PRECURSOR_KAFKA_SASL_PLAIN_PASSWORD and the like.
            - secretRef:
                name: precursor-kafka
                optional: true
          ports:
            - name: http
              containerPort: 16596
          # The store is checked before the port opens, which takes a while for a large one.
          startupProbe:
            httpGet: {path: /-/healthy, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /-/healthy, port: http}
            periodSeconds: 30
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /-/ready, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: state, mountPath: /var/lib/precursor}
            - {name: config, mountPath: /etc/precursor, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap:
            name: precursor
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
