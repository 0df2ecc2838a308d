# yaml-language-server: $schema=test.schema.json
tests:
  - name: a day ends at midnight in Shanghai, which is 16:00 in UTC
    steps:
      - send:
          - { shop: bund, amount: 10.00, placed_ms: 1748793540000 } # 1 June, 15:59 UTC
          - { shop: bund, amount: 20.00, placed_ms: 1748793660000 } # 1 June, 16:01 UTC
      - expect:
          daily:
            - { window_start: 2025-06-01 00:00, shop: bund, revenue: 10.00 }
