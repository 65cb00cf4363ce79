global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

# For an Alertmanager that runs with alertmanager.yml:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]

scrape_configs:
  - job_name: vqprobe
    static_configs:
      # One target for each monitor.
      - targets: ["127.0.0.1:8147"]
    # For monitors that have a token:
    # authorization:
    #   credentials_file: /etc/prometheus/vqprobe.token
