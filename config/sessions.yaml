# yaml-language-server: $schema=pipeline.schema.json
# A visit is one user's clicks with no pause of 30 minutes between them.
name: sessions
timeZone: America/New_York

sources:
  clicks:
    connector: kafka
    topic: clicks
    columns:
      user_id: { type: STRING, path: user.id }
      page: STRING
      clicked_at: TIMESTAMP_LTZ(3)
    eventTime: { column: clicked_at, maxDelay: 30s, idleAfter: 1m, advanceAfter: 5m }

queries:
  visits:
    from: clicks
    window: { type: session, gap: 30m, bounds: instant }
    groupBy: [user_id]
    select:
      clicks: COUNT(*)
      landing_page: FIRST_VALUE(page)
      exit_page: LAST_VALUE(page)
    into: visits

sinks:
  visits: { connector: kafka, topic: visits }
