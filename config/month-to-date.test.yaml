# yaml-language-server: $schema=test.schema.json
tests:
  - name: totals grow day by day and start again with the month
    steps:
      - send:
          - { status: paid, cents: 100, placed: 1740675600 } # 27 February, noon
          - { status: paid, cents: 250, placed: 1740801600 } # 28 February, 23:00, which is March in UTC
          - { status: cancelled, cents: 999, placed: 1740803400 }
          - { status: paid, cents: 40, placed: 1740848400 } # 1 March
          - { status: paid, cents: 1, placed: 1740934800 } # 2 March
      - expect:
          report:
            - { window_start: 2025-02-01, window_end: 2025-02-28, orders: 1, cents: 100 }
            - { window_start: 2025-02-01, window_end: 2025-03-01, orders: 2, cents: 350 }
            - { window_start: 2025-03-01, window_end: 2025-03-02, orders: 1, cents: 40 }
