-- A Flink SQL script runs as it is: orders by shop and by day on Shanghai's clock.
SET 'pipeline.name' = 'flink-script';
SET 'table.local-time-zone' = 'Asia/Shanghai';

CREATE TABLE orders (
  shop STRING,
  amount DECIMAL(12, 2),
  placed_ms BIGINT,
  placed AS TO_TIMESTAMP_LTZ(placed_ms, 3),
  WATERMARK FOR placed AS placed - INTERVAL '10' SECOND
) WITH (
  'connector' = 'kafka',
  'topic' = 'orders',
  'properties.bootstrap.servers' = '${KAFKA_BROKERS:-localhost:9092}',
  'scan.startup.mode' = 'earliest-offset',
  'format' = 'json'
);

CREATE TABLE daily (
  window_start TIMESTAMP(3),
  shop STRING,
  revenue DECIMAL(38, 2)
) WITH ('connector' = 'print');

INSERT INTO daily
SELECT window_start, shop, SUM(amount)
FROM TABLE(TUMBLE(TABLE orders, DESCRIPTOR(placed), INTERVAL '1' DAY))
GROUP BY window_start, window_end, shop;
