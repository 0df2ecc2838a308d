# Each shop's revenue by the minute, and so far on its own local day.
name: revenue

sources:
  sales:
    connector: kafka
    topic: sales
    columns:
      shop: STRING
      zone: STRING
      amount: DECIMAL(12, 2)
      sold_at: TIMESTAMP_LTZ(3)
    eventTime: { column: sold_at, maxDelay: 5s, idleAfter: 30s }

queries:
  minutes:
    from: sales
    window: { type: tumble, size: 1m }
    groupBy: [shop]
    select:
      sales: COUNT(*)
      revenue: SUM(amount)
    into: by_minute

  days:
    from: sales
    window: { type: tumble, size: 1d, timeZone: { column: zone } }
    groupBy: [shop, zone]
    select:
      sales: COUNT(*)
      revenue: SUM(amount)
    emit: { every: 5s }
    into: by_day

sinks:
  by_minute: { connector: mysql, url: '${MYSQL_URL}', table: revenue_by_minute }
  by_day: { connector: mysql, url: '${MYSQL_URL}', table: revenue_by_day }
