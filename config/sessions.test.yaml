# yaml-language-server: $schema=test.schema.json
tests:
  - name: a visit goes on when clocks jump forward, since its gap is elapsed time
    steps:
      - send:
          - { user: { id: u1 }, page: /, clicked_at: 2025-03-09T01:55:00-05:00 }
          - { user: { id: u1 }, page: /cart, clicked_at: 2025-03-09T03:05:00-04:00 }
          - { user: { id: u1 }, page: /help, clicked_at: 2025-03-09T04:00:00-04:00 }
      - expect:
          visits:
            - { user_id: u1, window_end: 2025-03-09T03:35:00-04:00, clicks: 2, landing_page: /, exit_page: /cart }

  - name: the last visit of the night comes out although no click follows it
    clock: 2025-06-01T23:00:00-04:00
    steps:
      - send: { user: { id: u2 }, page: /, clicked_at: 2025-06-01T23:00:00-04:00 }
      - wait: 10m
      - expect: { visits: [] }
      - wait: 1h
      - expect: { visits: [{ user_id: u2, clicks: 1 }] }
