# yaml-language-server: $schema=test.schema.json
tests:
  - name: the small hours belong to the evening before, even on the night when clocks go forward
    steps:
      - send:
          - { bar: anker, total: 12.50, paid_at: 29.03.2025 23:30 }
          - { bar: anker, total: 7.50, paid_at: 30.03.2025 05:59 }
          - { bar: anker, total: 3.00, paid_at: 30.03.2025 06:10 }
      - expect:
          report:
            - { business_day: 2025-03-29, window_end: 2025-03-30 06:00, takings: 20.00 }
      - finish
      - expect:
          report:
            - { business_day: 2025-03-30, takings: 3.00 }
