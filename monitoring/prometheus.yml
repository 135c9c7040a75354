# prometheus --config.file=monitoring/prometheus.yml
global:
  scrape_interval: 1s
  evaluation_interval: 5s
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: phclab
    # For a service with a token, add: authorization: { credentials: TOKEN }
    static_configs:
      - targets: ['127.0.0.1:1588']
