# yaml-language-server: $schema=pipeline.schema.json
# Revenue from the first of the month to the end of each day, on New York's calendar.
name: month-to-date
timeZone: America/New_York

sources:
  orders:
    connector: kafka
    topic: orders
    columns:
      status: STRING
      cents: BIGINT
      placed: { type: TIMESTAMP_LTZ(3), epoch: seconds }
    eventTime: { column: placed, maxDelay: 1m, idleAfter: 1m }

queries:
  so_far:
    from: orders
    where: status = 'paid'
    window: { type: cumulate, size: 1 month, step: 1d }
    select:
      orders: COUNT(*)
      cents: SUM(cents)
    into: report

sinks:
  report: { connector: kafka, topic: month-to-date }
