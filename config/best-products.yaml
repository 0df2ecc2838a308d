# yaml-language-server: $schema=pipeline.schema.json
# Each region's five best products in euros, by each shop's own day, with every order counted once, as they stand each minute.
name: best-products

tables:
  shops:
    connector: mysql
    url: ${MYSQL_URL}
    table: shops
    key: id
    columns: { id: INT, zone: STRING, region: STRING, currency: STRING }
  rates:
    connector: kafka
    topic: rates
    key: currency
    versionedBy: since
    columns: { currency: STRING, rate: 'DECIMAL(12, 6)', since: TIMESTAMP_LTZ(3) }

sources:
  orders:
    connector: kafka
    topic: orders
    columns:
      order_id: BIGINT
      shop_id: INT
      items: ARRAY<ROW<sku STRING, qty INT, price DECIMAL(10, 2)>>
      ts: TIMESTAMP_LTZ(3)
    eventTime: { column: ts, maxDelay: 5m, idleAfter: 1m }
    lookup:
      shop: { table: shops, key: shop_id }
      fx: { table: rates, key: shop.currency, asOf: ts }
    deduplicate: { key: order_id, within: 1d }

queries:
  best:
    from: orders
    unnest: { item: items }
    window: { type: tumble, size: 1d, timeZone: { column: shop.zone } }
    groupBy: [shop.region, item.sku]
    select: { euros: SUM(item.qty * item.price * fx.rate) }
    top: { limit: 5, orderBy: euros DESC, partitionBy: [region] }
    emit: { every: 1m }
    into: report

sinks:
  report: { connector: mysql, url: '${MYSQL_URL}', table: best_products }
