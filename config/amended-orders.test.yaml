# yaml-language-server: $schema=test.schema.json
env: { MYSQL_URL: 'mysql://localhost/shop' }

tests:
  - name: a day's total follows an amendment, a cancellation and a delete
    steps:
      - send:
          - { order_id: 1, shop: Mitte, status: paid, amount: 10, ts: 2025-06-01T09:00:00Z }
          - { order_id: 2, shop: Mitte, status: paid, amount: 5, ts: 2025-06-01T10:00:00Z }
      - expect: { report: [{ day: 2025-06-01, orders: 2, revenue: 15 }] }
      - restart
      - send:
          - { order_id: 1, shop: Mitte, status: paid, amount: 12, ts: 2025-06-01T09:00:00Z }
          - { op: u, after: { order_id: 2, shop: Mitte, status: cancelled, amount: 5, ts: 2025-06-01T10:00:00Z } }
      - expect: { report: [{ day: 2025-06-01, orders: 1, revenue: 12 }] }
      - send: { order_id: 1, $deleted: true }
      - expect: { report: [{ day: 2025-06-01, $withdrawn: true }] }
