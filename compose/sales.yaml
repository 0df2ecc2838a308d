# Makes up sales for three shops, each in its own zone, and writes them to Kafka.
name: sales-generator

sources:
  generated:
    connector: datagen
    rowsPerSecond: 50
    columns:
      shop: INT
      amount: DECIMAL(6, 2)
      sold_at: TIMESTAMP_LTZ(3)
    fields: { shop.min: 1, shop.max: 3, amount.min: 1, amount.max: 200, sold_at.max-past: 3s }

queries:
  named:
    from: generated
    select:
      shop: CASE shop WHEN 1 THEN 'Berlin' WHEN 2 THEN 'New York' ELSE 'Shanghai' END
      zone: CASE shop WHEN 1 THEN 'Europe/Berlin' WHEN 2 THEN 'America/New_York' ELSE 'Asia/Shanghai' END
      amount: amount
      sold_at: sold_at
    into: sales

sinks:
  sales: { connector: kafka, topic: sales, partitions: 3 }
