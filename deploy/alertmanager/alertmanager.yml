# Merge this into your own configuration; see docs/alerting.md, and docs/sources/alertmanager.md for port alerts.
route:
  receiver: people
  routes:
    # This hands port alerts to resilienced.
    - matchers: [notify="resilienced"]
      receiver: resilienced
      # One group for each alert, so that none waits for another.
      group_by: ["..."]
      group_wait: 0s
      group_interval: 1s
      repeat_interval: 5m

    # One notification for each cause. A link's alert waits to see whether its node or group explains it.
    - matchers: [alertname=~"Resilienced(NodeDown|GroupDown|LinkDown|Partitioned)"]
      group_by: ["..."]
      group_wait: 30s
      group_interval: 1m

    - matchers: [alertname=~"Resilienced.*"]
      group_by: [alertname, network]
      group_wait: 30s
      group_interval: 1m

inhibit_rules:
  # Only what a node or a group explains is held back, so another failure meanwhile still pages.
  - source_matchers: [alertname="ResiliencedExplained"]
    target_matchers: [alertname=~"Resilienced(LinkDown|LinkFlapping|FailoverCostHigh|Partitioned)"]
    equal: [network, link]

  # Their own alerts say what is left unprotected.
  - source_matchers: [alertname=~"Resilienced(NodeDown|GroupDown)"]
    target_matchers: [alertname=~"Resilienced(Explained|LinkUnprotected)"]
    equal: [network]

  # During a partition, lesser findings are noise.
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
