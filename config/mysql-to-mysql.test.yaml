# yaml-language-server: $schema=test.schema.json
env:
  SOURCE_MYSQL_URL: mysql://localhost/shop
  TARGET_MYSQL_URL: mysql://localhost/reports

tests:
  - name: each row keeps its instant, in winter and in summer
    steps:
      - send:
          - { id: 1, amount: 19.99, created_at: 2025-01-15 09:00:00 }
          - { id: 2, amount: 5.00, created_at: 2025-07-15 09:00:00 }
      - expect:
          orders_new_york:
            - { id: 1, amount: 19.99, created_at: 2025-01-14 20:00:00 }
            - { id: 2, amount: 5.00, created_at: 2025-07-14 21:00:00 }
