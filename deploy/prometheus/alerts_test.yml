# Run with: promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  # Parts that the design has, or that a forced drain made, are not cut off.
  - interval: 1m
    input_series:
      - series: resilienced_components{instance="one"}
        values: 3x20
      - series: resilienced_nodes_cut_off{instance="one"}
        values: 0x9 2x10
      - series: resilienced_nodes_cut_off{instance="two"}
        values: 0x9 2x10
    alert_rule_test:
      - {alertname: ResiliencedPartitioned, eval_time: 9m, exp_alerts: []}
      - alertname: ResiliencedPartitioned
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "The network is partitioned; nodes cut off: 2"
              runbook: docs/runbook.md#resiliencedpartitioned

  # A link that the file lacks.
  - interval: 1m
    input_series:
      - series: resilienced_nodes_cut_off{instance="one",job="resilienced"}
        values: 0x9 2x10
      - series: resilienced_nodes_still_reached{instance="one",job="resilienced"}
        values: 0x9 1x10
      - series: resilienced_topology_drift{instance="one"}
        values: 0x9 3x10
    alert_rule_test:
      - alertname: ResiliencedPartitioned
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: resilienced}
            exp_annotations:
              summary: "The network is partitioned; nodes cut off: 2, though the routers still reach 1 of them"
              runbook: docs/runbook.md#resiliencedpartitioned
      - {alertname: ResiliencedTopologyDrift, eval_time: 14m, exp_alerts: []}
      - alertname: ResiliencedTopologyDrift
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Answers may be wrong; ways in which the routers differ from the topology file: 3"
              runbook: docs/runbook.md#resiliencedtopologydrift

  # A drained link is quiet. Two replicas page once, and the replacement is named.
  - interval: 1m
    input_series:
      - series: resilienced_link_maintenance{instance="one",link="drained"}
        values: 1x20
      - series: resilienced_link_down{instance="one",link="x"}
        values: _x10 1x10
      - series: resilienced_link_down{instance="two",link="x"}
        values: _x10 1x10
      - series: resilienced_link_down{instance="one",link="z"}
        values: _x10 1x10
      - series: resilienced_failover_cost_increase{instance="one",link="x",replacement="y"}
        values: _x10 20x10
    alert_rule_test:
      - {alertname: ResiliencedLinkDown, eval_time: 9m, exp_alerts: []}
      - alertname: ResiliencedLinkDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, link: x}
            exp_annotations:
              summary: "x is down; y replaces it at +20"
              runbook: docs/runbook.md#resiliencedlinkdown
          - exp_labels: {severity: warning, link: z}
            exp_annotations:
              summary: "z is down; no link has taken its place"
              runbook: docs/runbook.md#resiliencedlinkdown

  # A bridge of the design is quiet, and so is a blip.
  - interval: 1m
    input_series:
      - series: resilienced_bridge_nodes_at_risk{instance="one",link="old"}
        values: 1x20
      - series: resilienced_newly_unprotected_nodes_at_risk{instance="one",link="x"}
        values: _x5 3 stale _x3 3x10
    alert_rule_test:
      - {alertname: ResiliencedLinkUnprotected, eval_time: 5m, exp_alerts: []}
      - alertname: ResiliencedLinkUnprotected
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, link: x}
            exp_annotations:
              summary: "x has no replacement left; nodes at risk: 3"
              runbook: docs/runbook.md#resiliencedlinkunprotected

  - interval: 1m
    input_series:
      - series: resilienced_tree_weight{instance="one"}
        values: 1000x20
      - series: resilienced_failover_cost_increase{instance="one",link="x",a="p",b="q",replacement="y"}
        values: 50x9 51x10
    alert_rule_test:
      - {alertname: ResiliencedFailoverCostHigh, eval_time: 9m, exp_alerts: []}
      - alertname: ResiliencedFailoverCostHigh
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, link: x, a: p, b: q}
            exp_annotations:
              summary: "The replacement for x costs 51 more"
              runbook: docs/runbook.md#resiliencedfailovercosthigh

  - interval: 1m
    input_series:
      - series: resilienced_link_down{instance="one",link="x"}
        values: 1x20
      - series: resilienced_link_flapping{instance="one",link="x"}
        values: _x10 1x10
    alert_rule_test:
      - {alertname: ResiliencedLinkFlapping, eval_time: 9m, exp_alerts: []}
      - alertname: ResiliencedLinkFlapping
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: info, link: x}
            exp_annotations:
              summary: "x is flapping, and held down"
              runbook: docs/runbook.md#resiliencedlinkflapping

  # A typo that is mended within minutes is quiet.
  - interval: 1m
    input_series:
      - series: resilienced_topology_last_reload_successful{instance="one"}
        values: 1 0 0 0 1x5 0x10
    alert_rule_test:
      - {alertname: ResiliencedReloadFailing, eval_time: 3m, exp_alerts: []}
      - alertname: ResiliencedReloadFailing
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: one}
            exp_annotations:
              summary: "one cannot load its topology file, and answers from an older one"
              runbook: docs/runbook.md#resiliencedreloadfailing

  # A source that keeps dying counts, even if each scrape finds it working.
  - interval: 1m
    input_series:
      - series: resilienced_source_healthy{instance="one",source="prometheus"}
        values: 1x4 0 1x3 0x10
      - series: resilienced_source_restarts_total{instance="one",source="syslog"}
        values: 0x9 2+2x10
    alert_rule_test:
      - {alertname: ResiliencedSourceUnhealthy, eval_time: 5m, exp_alerts: []}
      - alertname: ResiliencedSourceUnhealthy
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: one, source: prometheus}
            exp_annotations:
              summary: "one may be missing events from prometheus"
              runbook: docs/runbook.md#resiliencedsourceunhealthy
          - exp_labels: {severity: warning, instance: one, source: syslog}
            exp_annotations:
              summary: "one may be missing events from syslog"
              runbook: docs/runbook.md#resiliencedsourceunhealthy

  - interval: 1m
    input_series:
      - series: resilienced_output_healthy{instance="one",output="webhook"}
        values: 1x9 0x10
    alert_rule_test:
      - {alertname: ResiliencedOutputFailing, eval_time: 11m, exp_alerts: []}
      - alertname: ResiliencedOutputFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: one, output: webhook}
            exp_annotations:
              summary: "one cannot deliver to webhook"
              runbook: docs/runbook.md#resiliencedoutputfailing

  - interval: 1m
    input_series:
      - series: resilienced_state_store_healthy{instance="one"}
        values: 1x9 0x10
      - series: resilienced_state_store_set_aside{instance="two"}
        values: 0x9 1x10
    alert_rule_test:
      - {alertname: ResiliencedStateStoreFailing, eval_time: 11m, exp_alerts: []}
      - alertname: ResiliencedStateStoreFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: one}
            exp_annotations:
              summary: "one cannot store link state, or lost it to a corrupt database"
              runbook: docs/runbook.md#resiliencedstatestorefailing
          - exp_labels: {severity: warning, instance: two}
            exp_annotations:
              summary: "two cannot store link state, or lost it to a corrupt database"
              runbook: docs/runbook.md#resiliencedstatestorefailing

  - interval: 1m
    input_series:
      - series: resilienced_nodes_silent{instance="one"}
        values: 0x9 2x10
      - series: resilienced_clock_skew_seconds{instance="one"}
        values: 1x4 -600x15
    alert_rule_test:
      - {alertname: ResiliencedNodesSilent, eval_time: 14m, exp_alerts: []}
      - alertname: ResiliencedNodesSilent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Failures may go unnoticed; nodes that have stopped answering polls: 2"
              runbook: docs/runbook.md#resiliencednodessilent
      - {alertname: ResiliencedClockSkewed, eval_time: 14m, exp_alerts: []}
      - alertname: ResiliencedClockSkewed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: one}
            exp_annotations:
              summary: "The clock of one is 600 s from that of a server that it talks to"
              runbook: docs/runbook.md#resiliencedclockskewed

  # A restart is quiet.
  - interval: 1m
    input_series:
      - series: up{job="resilienced",instance="one"}
        values: 1x4 0 1x3 0x10
    alert_rule_test:
      - {alertname: ResiliencedAbsent, eval_time: 5m, exp_alerts: []}
      - alertname: ResiliencedAbsent
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, job: resilienced, instance: one}
            exp_annotations:
              summary: "resilienced cannot be scraped at one"
              runbook: docs/runbook.md#resiliencedabsent

  # The target is gone altogether.
  - interval: 1m
    input_series:
      - series: up{job="resilienced",instance="one"}
        values: 1x9 stale
    alert_rule_test:
      - {alertname: ResiliencedAbsent, eval_time: 9m, exp_alerts: []}
      - alertname: ResiliencedAbsent
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, job: resilienced}
            exp_annotations:
              summary: "resilienced cannot be scraped"
              runbook: docs/runbook.md#resiliencedabsent

  # A node dies, and then some of its links come back. Its silence to polls is no news.
  - interval: 1m
    input_series:
      - {series: 'resilienced_node_down{instance="one",node="fra"}', values: _x10 1x9 stale}
      - {series: 'resilienced_node_down{instance="two",node="fra"}', values: _x10 1x9 stale}
      - {series: 'resilienced_node_lingering{instance="one",node="fra"}', values: _x20 1 stale}
      - {series: 'resilienced_incident_info{instance="one",kind="node",name="fra",message="gone"}', values: _x10 1x9 stale}
      - {series: 'resilienced_incident_info{instance="one",kind="node",name="fra",message="back"}', values: _x20 1 stale}
      - {series: 'resilienced_alert_explained{instance="one",link="x"}', values: _x10 1x10 stale}
      - {series: 'resilienced_alert_explained{instance="one"}', values: _x10 1x9 stale}
      - {series: 'resilienced_nodes_silent{instance="one"}', values: 0x9 3x9 0x5}
      - {series: 'resilienced_nodes_silent_explained{instance="one"}', values: 0x9 3x9 0x5}
    alert_rule_test:
      - {alertname: ResiliencedNodeDown, eval_time: 9m, exp_alerts: []}
      - {alertname: ResiliencedExplained, eval_time: 9m, exp_alerts: []}
      - alertname: ResiliencedNodeDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, node: fra}
            exp_annotations: {summary: gone, runbook: docs/runbook.md#resiliencednodedown}
      - alertname: ResiliencedExplained
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: none, link: x}
            exp_annotations: {summary: Another alert explains that of x, runbook: docs/runbook.md#resiliencedexplained}
          - exp_labels: {severity: none}
            exp_annotations:
              summary: Another alert explains ResiliencedPartitioned
              runbook: docs/runbook.md#resiliencedexplained
      - {alertname: ResiliencedNodesSilent, eval_time: 19m, exp_alerts: []}
      - alertname: ResiliencedNodeDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, node: fra}
            exp_annotations: {summary: back, runbook: docs/runbook.md#resiliencednodedown}
      - {alertname: ResiliencedNodeDown, eval_time: 21m, exp_alerts: []}

  # A duct is cut. Of its links, only the one that had an alert of its own before has one now.
  - interval: 1m
    input_series:
      - {series: 'resilienced_group_down{instance="one",group="duct"}', values: _x10 1x20}
      - {series: 'resilienced_tree_weight{instance="one"}', values: 100x30}
      - {series: 'resilienced_failover_cost_increase{instance="one",link="old"}', values: 50x30}
      - {series: 'resilienced_failover_cost_increase{instance="one",link="new"}', values: _x10 50x20}
      - {series: 'resilienced_link_flapping{instance="one",link="new"}', values: _x10 1x20}
      - {series: 'resilienced_alert_explained{instance="one",link="old"}', values: _x10 1x20}
      - {series: 'resilienced_alert_explained{instance="one",link="new"}', values: _x10 1x20}
    alert_rule_test:
      - {alertname: ResiliencedGroupDown, eval_time: 9m, exp_alerts: []}
      - alertname: ResiliencedGroupDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, group: duct}
            exp_annotations: {summary: group duct is down, runbook: docs/runbook.md#resiliencedgroupdown}
      - {alertname: ResiliencedLinkFlapping, eval_time: 20m, exp_alerts: []}
      - alertname: ResiliencedFailoverCostHigh
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, link: old}
            exp_annotations:
              summary: The replacement for old costs 50 more
              runbook: docs/runbook.md#resiliencedfailovercosthigh

  # The daemon is away from 10m to 39m. What was firing goes on, with its words, and what had ended stays so.
  - interval: 1m
    input_series:
      - {series: 'up{job="resilienced",instance="one"}', values: 1x9 0x29 1x5}
      - {series: 'resilienced_partition_down{job="resilienced",instance="one",partition="a, b"}', values: _x5 1x4 stale}
      - series: resilienced_incident_info{job="resilienced",instance="one",kind="partition",name="a, b",message="gone"}
        values: _x5 1x4 stale
      - {series: 'resilienced_link_down{job="resilienced",instance="one",link="x"}', values: 1x8 stale}
      - {series: 'resilienced_topology_drift{job="resilienced",instance="one"}', values: 3x9 stale}
      - {series: 'resilienced_output_healthy{job="resilienced",instance="one",output="webhook"}', values: 0x9 stale}
    alert_rule_test:
      - {alertname: ResiliencedNodesCutOff, eval_time: 4m, exp_alerts: []}
      - alertname: ResiliencedNodesCutOff
        eval_time: 39m
        exp_alerts:
          - exp_labels: {severity: critical, job: resilienced, partition: "a, b"}
            exp_annotations: {summary: gone, runbook: docs/runbook.md#resiliencednodescutoff}
      - {alertname: ResiliencedLinkDown, eval_time: 11m, exp_alerts: []}
      - alertname: ResiliencedTopologyDrift
        eval_time: 39m
        exp_alerts:
          - exp_labels: {severity: warning, job: resilienced}
            exp_annotations:
              summary: "Answers may be wrong; ways in which the routers differ from the topology file: 3"
              runbook: docs/runbook.md#resiliencedtopologydrift
      - alertname: ResiliencedOutputFailing
        eval_time: 39m
        exp_alerts:
          - exp_labels: {severity: warning, job: resilienced, instance: one, output: webhook}
            exp_annotations:
              summary: one cannot deliver to webhook
              runbook: docs/runbook.md#resiliencedoutputfailing
      - {alertname: ResiliencedNodesCutOff, eval_time: 40m, exp_alerts: []}
      - {alertname: ResiliencedOutputFailing, eval_time: 40m, exp_alerts: []}

  # While one replica answers, its word counts, and the dead one's last does not.
  - interval: 1m
    input_series:
      - {series: 'up{job="resilienced",instance="one"}', values: 1x4 0x10}
      - {series: 'up{job="resilienced",instance="two"}', values: 1x15}
      - {series: 'resilienced_link_down{job="resilienced",instance="one",link="x"}', values: 1x4 stale}
      - {series: 'resilienced_link_down{job="resilienced",instance="two",link="x"}', values: 1x6 stale}
    alert_rule_test:
      - {alertname: ResiliencedLinkDown, eval_time: 7m, exp_alerts: []}
