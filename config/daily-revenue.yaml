# yaml-language-server: $schema=pipeline.schema.json
# Each shop's revenue for its own local day. A day closes at that shop's midnight.
name: daily-revenue

sources:
  sales:
    connector: kafka
    topic: sales
    columns:
      shop: STRING
      zone: STRING # such as Europe/Berlin
      amount: DECIMAL(12, 2)
      sold_at: TIMESTAMP_LTZ(3)
    eventTime: { column: sold_at, maxDelay: 5m, idleAfter: 1m }

queries:
  daily:
    from: sales
    window: { type: tumble, size: 1d, timeZone: { column: zone } }
    groupBy: [shop, zone]
    select:
      sales: COUNT(*)
      revenue: SUM(amount)
    into: totals

sinks:
  totals: { connector: kafka, topic: daily-revenue }
