# One release runs one pipeline. docs/operating.md is the guide.

# Give one of yaml, sql and existingConfigMap. With none, the release runs files/example.yaml.
pipeline:
  # The pipeline's text: --set-file pipeline.yaml=sales.yaml. It is not a map, because Helm would sort its columns.
  yaml: ''
  # A Flink SQL script: --set-file pipeline.sql=sales.sql. Unless it sets pipeline.name, it takes the release's name.
  sql: ''
  # Text files to put beside it, by name, such as a module of functions.
  files: {}
  # A ConfigMap of your own. All its keys become files, and `key` names the pipeline; a SQL script's ends in .sql.
  existingConfigMap:
    name: ''
    key: pipeline.yaml

# Any setting in docs/settings.md but a secret one. Give those through env, envFrom or secretFiles.
# Without `workers`, there is one for each whole CPU in resources.limits, if each can have 256 MiB.
settings:
  # kafka:
  #   brokers: kafka-0.kafka:9092,kafka-1.kafka:9092
  http:
    host: 0.0.0.0
    port: 9464

# A pod label whose value becomes kafka.rack, so that each replica fetches from a copy in its own zone. Use
# topology.kubernetes.io/zone where the cluster copies that from nodes to pods. For one fixed rack, set settings.kafka.rack.
rackFromPodLabel: ''

# Variables for ${NAME} in the pipeline, and for DAYMARK_* settings. Both lists are as in a container's spec.
env: []
#  - name: MYSQL_URL
#    valueFrom: { secretKeyRef: { name: reports, key: url } }
envFrom: []
# Names of Secrets. Each key becomes the file /etc/daymark/secrets/<secret>/<key>.
secretFiles: []

image:
  repository: daymark
  # The default is the chart's appVersion.
  tag: ''
  # Wins over the tag.
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Replicas share the work only if the pipeline reads or writes Kafka. Otherwise each does all of it.
replicaCount: 1

# The heap and the number of workers follow the limits.
resources:
  requests: { cpu: 250m, memory: 512Mi }
  limits: { cpu: 1, memory: 512Mi }

# With RollingUpdate an old pod stays until a new one is ready, so an edit that is refused stops nothing.
strategy:
  type: RollingUpdate
  rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
terminationGracePeriodSeconds: 60

# Allows the first restore 30 minutes.
startupProbe: { periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 360 }
# Allows two minutes without an answer. It does not fail because Kafka or MySQL is down.
livenessProbe: { periodSeconds: 15, timeoutSeconds: 10, failureThreshold: 8 }
readinessProbe: { periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 3 }

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }

# Daymark never calls the Kubernetes API, so the account has no rights and its token is not mounted.
serviceAccount:
  create: true
  name: ''
  annotations: {}

# A ClusterIP Service for the status page and the metrics, which have no login.
service:
  port: 9464
  annotations: {}

nameOverride: ''
fullnameOverride: ''
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
priorityClassName: ''
extraVolumes: []
extraVolumeMounts: []
# As in a pod's spec, for the replicas and the Jobs. They can fill an extra volume, with a table's file for example.
initContainers: []

# A Job that runs `daymark backfill` with the release's pipeline and settings.
backfill:
  enabled: false
  # Wall clocks in quotes, such as '2026-10-26'. Windows that begin at `to` are left out.
  from: ''
  to: ''
  # The default is every query.
  query: ''
  # Writes nothing, and fails if the sinks differ from the recount.
  check: false
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { cpu: 1, memory: 1Gi }

# A CronJob that runs `daymark backfill --check`. A Job that fails has the rows that differ in its log.
nightlyCheck:
  enabled: false
  schedule: 0 4 * * *
  # That of the schedule. `today` is in the pipeline's zone.
  timeZone: ''
  from: today-3d
  to: today
  query: ''
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { cpu: 1, memory: 1Gi }

# Needs the Prometheus Operator. `labels` are those by which your Prometheus selects it.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
  relabelings: []
  metricRelabelings: []

# The rules and the dashboard cover every pipeline that Prometheus scrapes, so turn them on in one release only.
prometheusRule:
  enabled: false
  labels: {}
  # Where your people can read docs/runbook.md. Each alert links to its own heading there.
  runbookUrl: docs/runbook.md

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  # The default is the release's.
  namespace: ''
  labels: { grafana_dashboard: '1' }
  annotations: {}

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

networkPolicy:
  enabled: false
  # Who may reach the HTTP port; by default the pods of this namespace. Add Prometheus if it runs in another.
  ingressFrom:
    - podSelector: {}
  # Egress rules for the brokers, MySQL and the registry. DNS is added. With none, egress is not limited.
  egress: []

# Scales on the consumer group's lag, in place of replicaCount. Needs KEDA.
keda:
  enabled: false
  # The pipeline's name. Required.
  consumerGroup: ''
  # The brokers as KEDA's namespace reaches them. The default is settings.kafka.brokers.
  brokers: ''
  # At least 1: with no replica, a window on a quiet topic would never close.
  minReplicas: 1
  maxReplicas: 4
  # Records of lag for each replica. Keep it well above what arrives in one commitInterval.
  lagThreshold: 1000000
  # Each change pauses the pipeline for a rebalance, so wait this long before scaling in.
  scaleDownStabilizationSeconds: 600
  # A TriggerAuthentication with the login for Kafka, as { name, kind }.
  authenticationRef: {}
  # Further settings of KEDA's Kafka trigger, such as tls or sasl.
  triggerMetadata: {}
