# What a release runs until it is given a pipeline: generated sales, totalled every ten seconds, in the pod's log.
name: example
timeZone: Europe/Berlin

sources:
  sales:
    connector: datagen
    rowsPerSecond: 20
    columns:
      shop: INT
      amount: DECIMAL(6, 2)
      sold_at: TIMESTAMP_LTZ(3)
    fields: { shop.min: 1, shop.max: 3, amount.min: 1, amount.max: 200 }
    eventTime: { column: sold_at, maxDelay: 1s }

queries:
  revenue:
    from: sales
    window: { type: tumble, size: 10s }
    groupBy: [shop]
    select:
      sales: COUNT(*)
      revenue: SUM(amount)
    into: log

sinks:
  log: { connector: print }
