apiVersion: 1
providers:
  - name: daymark
    type: file
    options: { path: /etc/grafana/dashboards }
