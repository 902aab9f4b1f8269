# One replica a shard, and one more to stand by. All stop before any of a new release starts,
# which a change of CLOSEBELL_SHARDS needs too. An old engine that meets a newer journal exits and
# changes nothing, so intake may be upgraded at the same time.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: closebell-engine
spec:
  replicas: 2
  strategy:
    type: Recreate
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: closebell
      app.kubernetes.io/component: engine
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise set variables that start with CLOSEBELL_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: *labels}
      containers:
        - name: engine
          image: closebell
          args: [run, engine]
          envFrom:
            - configMapRef: {name: closebell}
            - secretRef: {name: closebell}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 10
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 10
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 1Gi}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: closebell-engine
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: closebell
      app.kubernetes.io/component: engine
