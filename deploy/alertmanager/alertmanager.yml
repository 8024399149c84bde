# The route that hands port alerts to resilienced; see docs/sources/alertmanager.md.
route:
  receiver: people
  routes:
    - matchers: [notify="resilienced"]
      receiver: resilienced
      # One group for each alert, so that none waits for another.
      group_by: ["..."]
      group_wait: 0s
      group_interval: 1s
      repeat_interval: 5m

# During a partition, lesser findings are noise.
inhibit_rules:
  - source_matchers: [alertname="ResiliencedPartitioned"]
    target_matchers: [alertname=~"ResiliencedLinkUnprotected|ResiliencedFailoverCostHigh"]
    equal: [network]

receivers:
  - name: people # Yours.
  - name: resilienced
    webhook_configs:
      - url: http://127.0.0.1:11908/api/v1/alertmanager
        send_resolved: true
        max_alerts: 0
