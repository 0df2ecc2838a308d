# Settings for a deployment: daymark run --config config/production.yaml pipeline.yaml
# A flag or a DAYMARK_* variable wins over this file. docs/settings.md lists every setting.
kafka:
  brokers: ${KAFKA_BROKERS:-localhost:9092}
  sessionTimeout: 10s
  shufflePartitions: 8
  # replicationFactor: 3
  # tls:
  #   caFile: /etc/daymark/kafka-ca.pem
  # sasl:
  #   mechanism: scram-sha-512
  #   username: daymark
  #   passwordFile: /run/secrets/kafka-password

# registry:
#   url: https://registry.example.com
#   username: daymark
#   passwordFile: /run/secrets/registry-password

http:
  host: 0.0.0.0 # so that probes and Prometheus can reach it from outside the container
  port: 9464

log:
  level: info
  format: json

commitInterval: 1s
workers: 1
