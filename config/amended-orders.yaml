# yaml-language-server: $schema=pipeline.schema.json
# Each shop's revenue by day, from a table whose orders are amended, cancelled and deleted, however much later.
name: amended-orders
timeZone: Europe/Berlin

sources:
  orders:
    connector: kafka
    topic: shop.orders
    format: debezium-json
    key: order_id
    columns: { order_id: BIGINT, shop: STRING, status: STRING, amount: 'DECIMAL(10, 2)', ts: TIMESTAMP_LTZ(3) }

queries:
  daily:
    from: orders
    where: status = 'paid'
    groupBy: [shop, { day: CAST(ts AS DATE) }]
    select: { orders: COUNT(*), revenue: SUM(amount) }
    into: report

sinks:
  report: { connector: mysql, url: '${MYSQL_URL}', table: daily_revenue }
