# Turns on everything that the chart can render, for the tests.
pipeline:
  sql: SELECT 1;
  files: { functions.mjs: 'export {};' }
settings:
  kafka:
    brokers: [kafka-0.kafka:9092, kafka-1.kafka:9092]
    sasl: { mechanism: scram-sha-512, username: daymark, passwordFile: /etc/daymark/secrets/kafka.login/password }
  workers: 2
rackFromPodLabel: topology.kubernetes.io/zone
env:
  - name: MYSQL_URL
    valueFrom: { secretKeyRef: { name: reports, key: url } }
envFrom:
  - secretRef: { name: registry-login }
secretFiles: [kafka.login]
image:
  repository: registry.example.com/daymark
  digest: sha256:0000000000000000000000000000000000000000000000000000000000000000
imagePullSecrets: [{ name: pull }]
serviceAccount:
  annotations: { example.com/role: reports }
service:
  port: 80
  annotations: { example.com/team: finance }
podAnnotations: { example.com/team: finance }
podLabels: { team: finance }
nodeSelector: { kubernetes.io/os: linux }
tolerations: [{ key: streaming, operator: Exists }]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms: [{ matchExpressions: [{ key: pool, operator: In, values: [streaming] }] }]
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: topology.kubernetes.io/zone
    whenUnsatisfiable: ScheduleAnyway
    labelSelector: { matchLabels: { team: finance } }
priorityClassName: streaming
extraVolumes: [{ name: output, emptyDir: {} }]
extraVolumeMounts: [{ name: output, mountPath: /output }]
serviceMonitor:
  enabled: true
  labels: { release: prometheus }
  relabelings: [{ action: replace, sourceLabels: [__meta_kubernetes_pod_node_name], targetLabel: node }]
  metricRelabelings: [{ action: drop, sourceLabels: [__name__], regex: nodejs_external_memory_bytes }]
prometheusRule:
  enabled: true
  labels: { release: prometheus }
  runbookUrl: https://wiki.example.com/daymark?page=runbook&view=1
dashboard:
  enabled: true
  namespace: monitoring
  annotations: { grafana_folder: Streaming }
podDisruptionBudget:
  enabled: true
  maxUnavailable: 25%
networkPolicy:
  enabled: true
  ingressFrom:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
  egress:
    - to: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: kafka } } }]
      ports: [{ port: 9092 }]
keda:
  enabled: true
  consumerGroup: sales
  authenticationRef: { name: kafka-login, kind: TriggerAuthentication }
  triggerMetadata: { sasl: scram_sha512 }
initContainers:
  - { name: fetch-shops, image: busybox, command: ['true'] }
backfill: { enabled: true, from: '2026-10-26', to: '2026-11-02', query: daily }
nightlyCheck: { enabled: true, timeZone: Europe/Berlin }
