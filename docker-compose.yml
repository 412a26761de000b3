# The stack of `make up`, in containers. Ports are published on loopback only.
name: indexledger

x-settings: &settings
  INDEXLEDGER_HOME: /var/lib/indexledger
  INDEXLEDGER_KAFKA_BOOTSTRAP: kafka:19092
  INDEXLEDGER_REDIS_URL: redis://redis:6379
  INDEXLEDGER_GRPC_PORT: "50051"
  INDEXLEDGER_METRICS_PORT: "9464"
  # A published port does not reach a container's own loopback.
  INDEXLEDGER_METRICS_HOST: 0.0.0.0

# Five files of 10 MB for each container, as under `make up`.
x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "5"}

x-service: &service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  environment: *settings
  depends_on:
    kafka:
      condition: service_healthy
  healthcheck:
    test: [CMD, python, -m, indexledger.host.probe, "127.0.0.1:9464"]
    interval: 5s
    timeout: 5s
    retries: 3
    start_period: 10m
  restart: unless-stopped
  logging: *logging
  stop_grace_period: 30s
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.3.2
    ports: ["127.0.0.1:${INDEXLEDGER_KAFKA_PORT:-9092}:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    configs: [{source: kafka-logging, target: /etc/kafka-logging.properties}]
    environment:
      # Log to the console only. Docker does not rotate the files that Kafka would write inside the container.
      KAFKA_LOG4J_OPTS: -Dlog4j2.configurationFile=/etc/kafka-logging.properties
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,SERVICES://:19092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:${INDEXLEDGER_KAFKA_PORT:-9092},SERVICES://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,SERVICES:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: SERVICES
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "1"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_TRANSACTION_ABORT_TIMED_OUT_TRANSACTION_CLEANUP_INTERVAL_MS: "1000"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "127.0.0.1:19092"]
      interval: 10s
      timeout: 10s
      retries: 3
      start_period: 1m
    restart: unless-stopped
    logging: *logging
    stop_grace_period: 30s

  # A cache, rebuilt from the ledger: it keeps nothing on disk.
  redis:
    image: valkey/valkey:9.1
    command: [valkey-server, --save, "", --appendonly, "no", --maxmemory-policy, noeviction]
    ports: ["127.0.0.1:${INDEXLEDGER_REDIS_PORT:-6379}:6379"]
    healthcheck:
      test: [CMD, valkey-cli, ping]
      interval: 5s
      timeout: 3s
      retries: 3
    restart: unless-stopped
    logging: *logging

  reference-data:
    <<: *service
    command: [service, reference-data]
    ports: ["127.0.0.1:9464:9464"]
    volumes: ["reference-data:/var/lib/indexledger"]

  corporate-actions:
    <<: *service
    command: [service, corporate-actions]
    ports: ["127.0.0.1:9465:9464"]
    volumes: ["corporate-actions:/var/lib/indexledger"]

  review-engine:
    <<: *service
    command: [service, review-engine]
    ports: ["127.0.0.1:9466:9464"]
    volumes: ["review-engine:/var/lib/indexledger"]

  calculator:
    <<: *service
    command: [service, calculator]
    ports: ["127.0.0.1:9467:9464"]
    volumes: ["calculator:/var/lib/indexledger"]

  publisher:
    <<: *service
    command: [service, publisher]
    ports: ["127.0.0.1:9468:9464", "127.0.0.1:${INDEXLEDGER_GRPC_PORT:-50051}:50051"]
    volumes: ["publisher:/var/lib/indexledger"]
    environment:
      <<: *settings
      # No TLS and no tokens: safe only while the port above stays on loopback.
      INDEXLEDGER_GRPC_HOST: 0.0.0.0
      INDEXLEDGER_ALLOW_INSECURE: "true"
    depends_on:
      kafka:
        condition: service_healthy
      redis:
        condition: service_healthy

configs:
  kafka-logging:
    file: deploy/kafka-logging.properties

volumes:
  kafka:
  reference-data:
  corporate-actions:
  review-engine:
  calculator:
  publisher:
