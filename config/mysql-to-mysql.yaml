# yaml-language-server: $schema=pipeline.schema.json
# Copies a table whose DATETIME is Shanghai's wall clock into one whose DATETIME is New York's.
name: mysql-to-mysql

sources:
  orders:
    connector: mysql
    url: ${SOURCE_MYSQL_URL}
    table: orders
    timeZone: Asia/Shanghai
    columns:
      id: BIGINT
      amount: DECIMAL(12, 2)
      created_at: TIMESTAMP_LTZ(3)

queries:
  copy:
    from: orders
    into: orders_new_york

sinks:
  orders_new_york:
    connector: mysql
    url: ${TARGET_MYSQL_URL}
    table: orders_new_york
    key: [id]
    timeZone: America/New_York
