# One replica works. Further ones stand by. It exits if it has no receiver, so kustomization.yaml
# leaves it out until you add it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: closebell-webhooks
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: closebell
      app.kubernetes.io/component: webhooks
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
      containers:
        - name: webhooks
          image: closebell
          args: [run, webhooks]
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
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 1Gi}}
