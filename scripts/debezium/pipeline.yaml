name: shop
timeZone: Asia/Shanghai
sources:
  orders:
    connector: kafka
    topic: cdc.shop.orders
    format: debezium-json
    key: id
    columns: { id: BIGINT, shop: STRING, state: STRING, amount: 'DECIMAL(10, 2)', sold_at: TIMESTAMP_LTZ(3) }
    eventTime: { column: sold_at, maxDelay: 1m }
queries:
  by_day:
    from: orders
    where: state = 'paid'
    groupBy: [shop, { day: CAST(sold_at AS DATE) }]
    select: { n: COUNT(*), total: SUM(amount), least: MIN(amount), prices: COUNT(DISTINCT amount) }
    into: by_day
  busy:
    from: by_day
    groupBy: [n]
    select: { days: COUNT(*) }
    having: days > 1
    into: busy
  leaders:
    from: orders
    where: state = 'paid'
    window: { type: tumble, size: 1d }
    groupBy: [shop]
    select: { total: SUM(amount) }
    top: { limit: 3, orderBy: total DESC }
    emit: { every: 500ms }
    allowedLateness: 90d
    into: leaders
  copy:
    from: orders
    select: { id: id, amount: amount, sold_in_utc: "DATE_FORMAT(sold_at - INTERVAL '8' HOUR, 'yyyy-MM-dd HH:mm:ss')" }
    into: copy
sinks:
  by_day: { connector: mysql, url: '${MYSQL_URL}', table: by_day }
  busy: { connector: mysql, url: '${MYSQL_URL}', table: busy }
  leaders: { connector: mysql, url: '${MYSQL_URL}', table: leaders }
  copy: { connector: mysql, url: '${MYSQL_URL}', table: copy }
