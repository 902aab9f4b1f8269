# The services, for a Kafka and a Redis that exist already. Set the image and the settings below,
# create the secret, and run `kubectl apply -k deploy/kubernetes`:
#
#   kubectl create secret generic closebell --from-literal=CLOSEBELL_REDIS=rediss://... \
#     --from-literal=CLOSEBELL_KAFKA_PASSWORD=... --from-literal=CLOSEBELL_READ_TOKEN=...
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - intake.yaml
  - engine.yaml
  - cache.yaml
  - web.yaml
  # Add this once the secret has CLOSEBELL_ALERTMANAGER_WEBHOOKS or CLOSEBELL_SLACK_WEBHOOKS.
  # - webhooks.yaml
images:
  - name: closebell
    newName: closebell
    newTag: 0.1.0
configMapGenerator:
  - name: closebell
    literals:
      - CLOSEBELL_KAFKA=kafka:9093
      - CLOSEBELL_KAFKA_TLS=true
      - CLOSEBELL_KAFKA_USERNAME=closebell
      - CLOSEBELL_KAFKA_SASL_MECHANISM=SCRAM-SHA-512
      - CLOSEBELL_REPLICATION=3
      - CLOSEBELL_MIN_INSYNC_REPLICAS=2
      - CLOSEBELL_PRICE_PARTITIONS=4
      - CLOSEBELL_SHARDS=1
      - CLOSEBELL_PROBE_HOST=0.0.0.0
      - CLOSEBELL_PROBE_PORT=8080
