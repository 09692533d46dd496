apiVersion: 1
providers:
  - name: Loggy
    type: file
    options:
      path: /etc/loggy/dashboards
