# Routes the alerts of alerts.yml: critical ones to whoever is on call, and the rest to the day's queue.
route:
  receiver: day-queue
  group_by: [alertname, channel, site]
  group_wait: 10s
  routes:
    - matchers: [severity="critical"]
      receiver: on-call
      repeat_interval: 1h

inhibit_rules:
  # A monitor that hears nothing finds every site silent.
  - source_matchers: [alertname="VqprobeMonitorBlind"]
    target_matchers: [alertname="VqprobeSiteSilent"]

# Give each its email_configs, pagerduty_configs, webhook_configs or the like. Until then nothing is sent.
receivers:
  - name: on-call
  - name: day-queue
