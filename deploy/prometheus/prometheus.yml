global:
  # Keep timeInterval in ../grafana/datasource.yml the same.
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

# Compose gives a service's name one address for each replica.
scrape_configs:
  - job_name: logger
    dns_sd_configs:
      - {names: [logger, logger-lamport], type: A, port: 9464, refresh_interval: 5s}
  - job_name: worker
    dns_sd_configs:
      - {names: [worker], type: A, port: 9464, refresh_interval: 5s}
