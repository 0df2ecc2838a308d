name: ${NAME}
timeZone: Europe/Berlin

sources:
  sales:
    connector: kafka
    topic: ${NAME}
    columns:
      shop: STRING
      amount: DECIMAL(12, 2)
      sold_at: TIMESTAMP_LTZ(3)
    eventTime: { column: sold_at, maxDelay: 5m }

queries:
  daily:
    from: sales
    window: { type: tumble, size: 1d }
    groupBy: [shop]
    select:
      revenue: SUM(amount)
    into: [report, feed]

sinks:
  report: { connector: mysql, url: '${MYSQL_URL}', table: daily }
  # The codec is native code, so this shows that the image has the right build of it.
  feed: { connector: kafka, topic: '${NAME}-daily', compression: zstd }
