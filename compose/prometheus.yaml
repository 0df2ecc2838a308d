global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: daymark
    static_configs:
      - targets: ['sales:9464', 'revenue:9464']
        labels: { namespace: compose }
