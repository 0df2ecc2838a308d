# yaml-language-server: $schema=test.schema.json
tests:
  - name: one instant falls on different days in Tokyo and New York
    steps:
      - send:
          - { shop: ginza, zone: Asia/Tokyo, amount: 30.00, sold_at: 2025-06-01T20:00:00Z }
          - { shop: soho, zone: America/New_York, amount: 19.99, sold_at: 2025-06-01T20:00:00Z }
      - finish
      - expect:
          totals:
            - { window_start: 2025-06-02 00:00, shop: ginza, revenue: 30.00 }
            - { window_start: 2025-06-01 00:00, shop: soho, revenue: 19.99 }

  - name: Berlin's day of 25 hours closes at its own midnight, while New York's stays open
    steps:
      - send:
          - { shop: mitte, zone: Europe/Berlin, amount: 10.10, sold_at: 2025-10-26T00:00:00+02:00 }
          - { shop: soho, zone: America/New_York, amount: 1.00, sold_at: 2025-10-26T12:00:00-04:00 }
      - restart
      - send: { shop: mitte, zone: Europe/Berlin, amount: 20.20, sold_at: 2025-10-26T23:59:59+01:00 }
      - expect: { totals: [] }
      - send: { shop: mitte, zone: Europe/Berlin, amount: 5.00, sold_at: 2025-10-27T00:05:00+01:00 }
      - expect:
          totals:
            - { window_start: 2025-10-26 00:00, shop: mitte, sales: 2, revenue: 30.30 }

  - name: a quiet partition holds the day open only until it is idle
    partitions: { sales: 2 }
    steps:
      - send:
          - { shop: mitte, zone: Europe/Berlin, amount: 10.00, sold_at: 2025-06-01T12:00:00+02:00 }
          - { shop: mitte, zone: Europe/Berlin, amount: 20.00, sold_at: 2025-06-02T12:00:00+02:00 }
      - expect: { totals: [] }
      - wait: 2m
      - expect: { totals: [{ window_start: 2025-06-01 00:00, revenue: 10.00 }] }

  - name: late sales and unknown zones are set aside
    steps:
      - send:
          - { shop: mitte, zone: Europe/Berlin, amount: 1.00, sold_at: 2025-06-02T12:00:00+02:00 }
          - { shop: mitte, zone: Europe/Berlin, amount: 2.00, sold_at: 2025-06-01T12:00:00+02:00 }
          - { shop: mitte, zone: Berlin, amount: 3.00, sold_at: 2025-06-02T12:00:00+02:00 }
      - late: [{ amount: 2.00 }]
        rejected: [unknown-zone]
