# yaml-language-server: $schema=test.schema.json
env: { MYSQL_URL: 'mysql://localhost/shop' }
tables:
  shops:
    - { id: 1, zone: Asia/Tokyo, region: Pacific, currency: JPY }
    - { id: 2, zone: America/Los_Angeles, region: Pacific, currency: USD }
  rates:
    - { currency: JPY, rate: 0.006, since: 2025-01-01T00:00:00Z }
    - { currency: USD, rate: 0.90, since: 2025-01-01T00:00:00Z }

tests:
  - name: a region's day holds each shop's own day, in euros, without the retried order
    steps:
      - send:
          - { order_id: 1, shop_id: 1, items: [{ sku: tea, qty: 2, price: 500 }], ts: 2025-06-01T00:30:00+09:00 }
          - { order_id: 1, shop_id: 1, items: [{ sku: tea, qty: 2, price: 500 }], ts: 2025-06-01T00:30:00+09:00 }
      - wait: 1m
      - expect: { report: [{ sku: tea, euros: 6, rank: 1, is_final: false }] }
        duplicates: 1
      - to: rates
        send: { currency: USD, rate: 0.80, since: 2025-06-01T12:00:00Z }
      - send:
          order_id: 2
          shop_id: 2
          items: [{ sku: tea, qty: 1, price: 5 }, { sku: pot, qty: 1, price: 20 }]
          ts: 2025-06-01T23:30:00-07:00
      - finish
      - expect:
          report:
            - { window_start: 2025-06-01 00:00, region: Pacific, sku: pot, euros: 16, rank: 1, is_final: true }
            - { window_start: 2025-06-01 00:00, region: Pacific, sku: tea, euros: 10, rank: 2, is_final: true }
