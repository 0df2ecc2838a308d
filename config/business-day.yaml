# yaml-language-server: $schema=pipeline.schema.json
# A bar's takings by business day, which runs from 06:00 to 06:00 on Berlin's clock.
name: business-day
timeZone: Europe/Berlin

sources:
  bills:
    connector: kafka
    topic: bills
    columns:
      bar: STRING
      total: DECIMAL(10, 2)
      paid_at: { type: TIMESTAMP_LTZ(3), pattern: dd.MM.yyyy HH:mm } # the till's clock, in the job's zone
    eventTime: { column: paid_at, maxDelay: 10m, idleAfter: 1m }

queries:
  by_day:
    from: bills
    window: { type: tumble, size: 1d, offset: 6h }
    groupBy: [bar]
    select:
      business_day: CAST(window_start AS DATE)
      takings: SUM(total)
    into: report

sinks:
  report: { connector: kafka, topic: takings-by-business-day }
