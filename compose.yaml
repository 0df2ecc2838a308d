# A first look: `docker compose up --build`. Generated sales go through Kafka into MySQL, with Prometheus and Grafana
# watching. The passwords are no secret, so every port is bound to this machine alone.
name: daymark

x-daymark: &daymark
  build: .
  read_only: true
  cap_drop: [ALL]
  mem_limit: 512m
  restart: on-failure
  stop_grace_period: 60s

services:
  kafka:
    image: apache/kafka:4.1.0
    ports: ['127.0.0.1:9092:9092']
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1'
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0'

  mysql:
    image: mysql:8.0
    ports: ['127.0.0.1:3306:3306']
    environment:
      MYSQL_RANDOM_ROOT_PASSWORD: 'yes'
      MYSQL_DATABASE: reports
      MYSQL_USER: daymark
      MYSQL_PASSWORD: daymark

  # Daymark waits for Kafka and MySQL by itself, so neither needs a health check.
  sales:
    <<: *daymark
    command: [run, /pipeline.yaml]
    volumes: ['./compose/sales.yaml:/pipeline.yaml:ro']
    environment:
      DAYMARK_KAFKA_BROKERS: kafka:19092
    depends_on: [kafka]
    # It is ready once it has made the topic that `revenue` reads.
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 5s
      start_period: 3m

  revenue:
    <<: *daymark
    command: [run, /pipeline.yaml]
    volumes: ['./compose/revenue.yaml:/pipeline.yaml:ro']
    ports: ['127.0.0.1:9464:9464']
    environment:
      DAYMARK_KAFKA_BROKERS: kafka:19092
      MYSQL_URL: mysql://daymark:daymark@mysql:3306/reports
    depends_on:
      mysql: { condition: service_started }
      sales: { condition: service_healthy }

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ['127.0.0.1:9090:9090']
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./helm/daymark/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro

  grafana:
    image: grafana/grafana:12.1.0
    ports: ['127.0.0.1:3000:3000']
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/daymark.json
    volumes:
      - ./compose/grafana-datasources.yaml:/etc/grafana/provisioning/datasources/daymark.yaml:ro
      - ./compose/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/daymark.yaml:ro
      - ./helm/daymark/files/dashboard.json:/etc/grafana/dashboards/daymark.json:ro
    depends_on: [prometheus]
