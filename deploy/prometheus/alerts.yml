# Alerts about the network drop the instance label, so that two replicas page once.
# None fires for a bridge that the design has, or for a link in maintenance.
#
# Each group first records the metrics that it reads, with their names in a "metric" label. While the daemon cannot be
# scraped, that series keeps its last values. Otherwise a restart would end every alert, and then raise it again.
groups:
  # Delete this group if the daemon pushes to Alertmanager itself (outputs.alertmanager), which sends these.
  - name: resilienced-outages
    rules:
      - record: resilienced:outages
        expr: >-
          max without (instance) (label_replace(
            {__name__=~"resilienced_(alert_explained|incident_info|(partition|node|group)_(down|lingering)|nodes_cut_off|nodes_still_reached|link_down|failover_cost_increase|failover_detour_info|newly_unprotected_nodes_at_risk)"},
            "metric", "$1", "__name__", "resilienced_(.*)"
          ))
          or resilienced:outages and on (job, network) max by (job, network) (up) == 0

      # This pages nobody. alertmanager.yml has it inhibit the alert below that has the same node, group or link, or
      # with none of those, ResiliencedPartitioned. It comes first, since a new Alertmanager does not wait for it.
      - alert: ResiliencedExplained
        expr: max without (metric) (resilienced:outages{metric="alert_explained"})
        labels: {severity: none}
        annotations:
          summary: >-
            Another alert explains {{ with or $labels.link $labels.node $labels.group }}that of {{ . }}
            {{- else }}ResiliencedPartitioned{{ end }}
          runbook: docs/runbook.md#resiliencedexplained

      - alert: ResiliencedNodesCutOff
        expr: max without (metric) (resilienced:outages{metric=~"partition_(down|lingering)"})
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ with printf "resilienced:outages{metric='incident_info',job=%q,network=%q,kind='partition',name=%q}"
            $labels.job $labels.network $labels.partition | query }}{{ . | first | label "message" }}
            {{- else }}{{ $labels.partition }} are cut off together{{ end }}
          runbook: docs/runbook.md#resiliencednodescutoff

      - alert: ResiliencedNodeDown
        expr: max without (metric) (resilienced:outages{metric=~"node_(down|lingering)"})
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ with printf "resilienced:outages{metric='incident_info',job=%q,network=%q,kind='node',name=%q}"
            $labels.job $labels.network $labels.node | query }}{{ . | first | label "message" }}
            {{- else }}{{ $labels.node }} is down or isolated{{ end }}
          runbook: docs/runbook.md#resiliencednodedown

      - alert: ResiliencedGroupDown
        expr: max without (metric) (resilienced:outages{metric=~"group_(down|lingering)"})
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ with printf "resilienced:outages{metric='incident_info',job=%q,network=%q,kind='group',name=%q}"
            $labels.job $labels.network $labels.group | query }}{{ . | first | label "message" }}
            {{- else }}group {{ $labels.group }} is down{{ end }}
          runbook: docs/runbook.md#resiliencedgroupdown

      - alert: ResiliencedPartitioned
        expr: max without (metric) (resilienced:outages{metric="nodes_cut_off"}) > 0
        labels: {severity: critical}
        annotations:
          summary: >-
            The network is partitioned; nodes cut off: {{ $value }}
            {{- with printf "resilienced:outages{metric='nodes_still_reached',job=%q,network=%q} > 0"
            $labels.job $labels.network | query }}, though the routers still reach {{ . | first | value }} of them{{ end }}
          runbook: docs/runbook.md#resiliencedpartitioned

      - alert: ResiliencedLinkDown
        expr: max without (metric) (resilienced:outages{metric="link_down"})
        labels: {severity: warning}
        annotations:
          # The replacement is looked up here: as a label, its changing would page again.
          summary: >-
            {{ $labels.link }} is down;
            {{ with printf "resilienced:outages{metric='failover_cost_increase',job=%q,network=%q,link=%q}"
            $labels.job $labels.network $labels.link | query -}}
            {{ . | first | label "replacement" }} replaces it at +{{ . | first | value }}
            {{- else }}no link has taken its place{{ end }}
            {{- with printf "resilienced:outages{metric='failover_detour_info',job=%q,network=%q,link=%q}"
            $labels.job $labels.network $labels.link | query }}; {{ . | first | label "message" }}{{ end }}
          runbook: docs/runbook.md#resiliencedlinkdown

      - alert: ResiliencedLinkUnprotected
        expr: max without (metric) (resilienced:outages{metric="newly_unprotected_nodes_at_risk"})
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.link }} has no replacement left; nodes at risk: {{ $value }}"
          runbook: docs/runbook.md#resiliencedlinkunprotected

  - name: resilienced-network
    rules:
      - record: resilienced:network
        expr: >-
          max without (instance) (label_replace(
            {__name__=~"resilienced_(alert_explained|failover_cost_increase|tree_weight|link_flapping|nodes_silent|nodes_silent_explained|topology_drift)"},
            "metric", "$1", "__name__", "resilienced_(.*)"
          ))
          or resilienced:network and on (job, network) max by (job, network) (up) == 0

      # Weights have no fixed unit, so "high" is more than 5% of the whole tree. Put your own figure here.
      # This alert and the next do not begin for a link that another alert explains, whichever way that one is sent.
      - alert: ResiliencedFailoverCostHigh
        expr: >-
          max without (metric, replacement) (
            resilienced:network{metric="failover_cost_increase"}
            > ignoring (metric, link, a, b, replacement) group_left 0.05 * abs(resilienced:network{metric="tree_weight"})
          ) unless on (job, network, link) (
            resilienced:network{metric="alert_explained"}
            unless on (job, network, link) ALERTS{alertname="ResiliencedFailoverCostHigh", alertstate="firing"}
          )
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The replacement for {{ $labels.link }} costs {{ $value }} more"
          runbook: docs/runbook.md#resiliencedfailovercosthigh

      - alert: ResiliencedLinkFlapping
        expr: >-
          max without (metric) (resilienced:network{metric="link_flapping"}) unless on (job, network, link) (
            resilienced:network{metric="alert_explained"}
            unless on (job, network, link) ALERTS{alertname="ResiliencedLinkFlapping", alertstate="firing"}
          )
        labels: {severity: info} # It is also down, which has paged already.
        annotations:
          summary: "{{ $labels.link }} is flapping, and held down"
          runbook: docs/runbook.md#resiliencedlinkflapping

      # Links that nothing ever polls are unconfirmed too, but raise no alert. Nor do nodes that are cut off or drained.
      - alert: ResiliencedNodesSilent
        expr: >-
          max without (metric) (
            resilienced:network{metric="nodes_silent"} > 0 unless ignoring (metric)
            resilienced:network{metric="nodes_silent"} == ignoring (metric) resilienced:network{metric="nodes_silent_explained"}
          )
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Failures may go unnoticed; nodes that have stopped answering polls: {{ $value }}"
          runbook: docs/runbook.md#resiliencednodessilent

      # If the hourly update is on, make this wait longer than that, and it fires only when the update fails.
      - alert: ResiliencedTopologyDrift
        expr: max without (metric) (resilienced:network{metric="topology_drift"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Answers may be wrong; ways in which the routers differ from the topology file: {{ $value }}"
          runbook: docs/runbook.md#resiliencedtopologydrift

  - name: resilienced-daemon
    rules:
      - record: resilienced:daemon
        expr: >-
          label_replace(
            {__name__=~"resilienced_(topology_last_reload_successful|(source|output|state_store)_healthy|state_store_set_aside|clock_skew_seconds)"},
            "metric", "$1", "__name__", "resilienced_(.*)"
          )
          or resilienced:daemon and on (job, instance) up == 0

      - alert: ResiliencedReloadFailing
        expr: max without (metric) (resilienced:daemon{metric="topology_last_reload_successful"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot load its topology file, and answers from an older one"
          runbook: docs/runbook.md#resiliencedreloadfailing

      - alert: ResiliencedSourceUnhealthy
        expr: >-
          max without (metric) (resilienced:daemon{metric="source_healthy"}) == 0
          or increase(resilienced_source_restarts_total[10m]) > 3
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} may be missing events from {{ $labels.source }}"
          runbook: docs/runbook.md#resiliencedsourceunhealthy

      - alert: ResiliencedOutputFailing
        expr: max without (metric) (resilienced:daemon{metric="output_healthy"}) == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot deliver to {{ $labels.output }}"
          runbook: docs/runbook.md#resiliencedoutputfailing

      - alert: ResiliencedStateStoreFailing
        expr: >-
          max without (metric) (
            resilienced:daemon{metric="state_store_healthy"} == 0 or resilienced:daemon{metric="state_store_set_aside"} == 1
          )
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot store link state, or lost it to a corrupt database"
          runbook: docs/runbook.md#resiliencedstatestorefailing

      - alert: ResiliencedClockSkewed
        expr: max without (metric) (abs(resilienced:daemon{metric="clock_skew_seconds"})) > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.instance }} is {{ $value }} s from that of a server that it talks to"
          runbook: docs/runbook.md#resiliencedclockskewed

      - alert: ResiliencedAbsent
        expr: up{job="resilienced"} == 0 or absent(up{job="resilienced"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "resilienced cannot be scraped{{ with $labels.instance }} at {{ . }}{{ end }}"
          runbook: docs/runbook.md#resiliencedabsent
