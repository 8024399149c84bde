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

    # This only inhibits other alerts.
    - matchers: [alertname="ResiliencedExplained"]
      receiver: resilienced-nobody

    # One notification for each cause. Each alert waits to see whether a larger outage explains it.
    # The odd 2 s keep notifications clear of Prometheus's evaluations, when an alert outlasts its inhibitor briefly.
    - matchers: [alertname=~"Resilienced(NodesCutOff|NodeDown|GroupDown|LinkDown|Partitioned)"]
      group_by: ["..."]
      group_wait: 32s
      group_interval: 1m

    - matchers: [alertname=~"Resilienced.*"]
      group_by: [alertname, network]
      group_wait: 32s
      group_interval: 1m

inhibit_rules:
  # Each alert that another explains has a ResiliencedExplained of its own, so any other failure still pages.
  - source_matchers: [alertname="ResiliencedExplained"]
    target_matchers: [alertname=~"Resilienced(NodeDown|GroupDown|LinkDown|LinkUnprotected|Partitioned)"]
    equal: [network, node, group, link]

receivers:
  - name: people # Yours.
  - name: resilienced
    webhook_configs:
      - url: http://127.0.0.1:11908/api/v1/alertmanager
        send_resolved: true
        max_alerts: 0
  - name: resilienced-nobody
