# Alerts about the network drop the instance label, so that two replicas page once.
# None fires for a bridge that the design has, or for a link in maintenance.
groups:
  # Delete this group if the daemon pushes to Alertmanager itself (outputs.alertmanager), which sends these.
  - name: resilienced-outages
    rules:
      # Those that inhibit come first: an Alertmanager that has just started does not wait for them.
      - alert: ResiliencedNodeDown
        expr: max without (instance) (resilienced_node_down or resilienced_node_lingering)
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $of := printf "{job=%q,network=%q,kind='node',name=%q}" $labels.job $labels.network $labels.node -}}
            {{ with print "resilienced_incident_links_down" $of | query -}}
            {{ $labels.node }} is down or isolated
            {{- range print "max by (alternative) (resilienced_incident_alternative" $of ")" | query -}}
            , or else {{ .Labels.alternative }} is down{{ end }} ({{ . | first | value }} links down);
            other nodes cut off: {{ print "resilienced_incident_nodes_cut_off" $of | query | first | value }};
            links that took over: {{ print "resilienced_incident_links_promoted" $of | query | first | value }}
            (tree weight {{ print "resilienced_incident_added_cost" $of | query | first | value | printf "%+.10g" }});
            links left unprotected: {{ print "resilienced_incident_links_unprotected" $of | query | first | value }}
            {{- else }}node {{ $labels.node }} still has links down{{ end }}
          runbook: docs/runbook.md#resiliencednodedown

      - alert: ResiliencedGroupDown
        expr: max without (instance) (resilienced_group_down or resilienced_group_lingering)
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $of := printf "{job=%q,network=%q,kind='group',name=%q}" $labels.job $labels.network $labels.group -}}
            {{ with print "resilienced_incident_links_down" $of | query -}}
            group {{ $labels.group }} is down
            {{- range print "max by (alternative) (resilienced_incident_alternative" $of ")" | query -}}
            , or else {{ .Labels.alternative }} is down{{ end }} ({{ . | first | value }} links down);
            nodes cut off: {{ print "resilienced_incident_nodes_cut_off" $of | query | first | value }};
            links that took over: {{ print "resilienced_incident_links_promoted" $of | query | first | value }}
            (tree weight {{ print "resilienced_incident_added_cost" $of | query | first | value | printf "%+.10g" }});
            links left unprotected: {{ print "resilienced_incident_links_unprotected" $of | query | first | value }}
            {{- else }}group {{ $labels.group }} still has links down{{ end }}
          runbook: docs/runbook.md#resiliencedgroupdown

      # This pages nobody. alertmanager.yml has it hold back an alert below: a link's, or with no link, the partition's.
      - alert: ResiliencedExplained
        expr: max without (instance) (resilienced_link_explained or resilienced_partition_explained) > 0
        labels: {severity: none}
        annotations:
          summary: A node or group that is down explains {{ or $labels.link "the partition" }}
          runbook: docs/runbook.md#resiliencedexplained

      - alert: ResiliencedPartitioned
        expr: max without (instance) (resilienced_nodes_cut_off) > 0
        labels: {severity: critical}
        annotations:
          summary: >-
            The network is partitioned; nodes cut off: {{ $value }}
            {{- with printf "max(resilienced_nodes_still_reached{job=%q,network=%q}) > 0" $labels.job $labels.network | query -}}
            , though the routers still reach {{ . | first | value }} of them{{ end }}
          runbook: docs/runbook.md#resiliencedpartitioned

      - alert: ResiliencedLinkDown
        expr: max without (instance) (resilienced_link_down)
        labels: {severity: warning}
        annotations:
          # The replacement is looked up here: as a label, its changing would page again.
          summary: >-
            {{ $labels.link }} is down;
            {{ with printf "resilienced_failover_cost_increase{job=%q,network=%q,link=%q}"
            $labels.job $labels.network $labels.link | query -}}
            {{ . | first | label "replacement" }} replaces it at +{{ . | first | value }}
            {{- else }}no link has taken its place{{ end }}
            {{- with printf "resilienced_failover_detour_info{job=%q,network=%q,link=%q}"
            $labels.job $labels.network $labels.link | query }}; {{ . | first | label "message" }}{{ end }}
          runbook: docs/runbook.md#resiliencedlinkdown

      - alert: ResiliencedLinkUnprotected
        expr: max without (instance) (resilienced_newly_unprotected_nodes_at_risk)
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.link }} has no replacement left; nodes at risk: {{ $value }}"
          runbook: docs/runbook.md#resiliencedlinkunprotected

  - name: resilienced-network
    rules:
      # Weights have no fixed unit, so "high" is more than 5% of the whole tree. Put your own figure here.
      - alert: ResiliencedFailoverCostHigh
        expr: >-
          max without (instance, replacement) (
            resilienced_failover_cost_increase
            > ignoring (link, a, b, replacement) group_left 0.05 * abs(resilienced_tree_weight)
          )
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The replacement for {{ $labels.link }} costs {{ $value }} more"
          runbook: docs/runbook.md#resiliencedfailovercosthigh

      - alert: ResiliencedLinkFlapping
        expr: max without (instance) (resilienced_link_flapping)
        labels: {severity: info} # It is also down, which has paged already.
        annotations:
          summary: "{{ $labels.link }} is flapping, and held down"
          runbook: docs/runbook.md#resiliencedlinkflapping

      # Links that nothing ever polls are unconfirmed too, but raise no alert. Nor do nodes that are cut off or drained.
      - alert: ResiliencedNodesSilent
        expr: >-
          max without (instance) (
            resilienced_nodes_silent unless resilienced_nodes_silent == resilienced_nodes_silent_explained
          ) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Failures may go unnoticed; nodes that have stopped answering polls: {{ $value }}"
          runbook: docs/runbook.md#resiliencednodessilent

      # If the hourly update is on, make this wait longer than that, and it fires only when the update fails.
      - alert: ResiliencedTopologyDrift
        expr: max without (instance) (resilienced_topology_drift) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Answers may be wrong; ways in which the routers differ from the topology file: {{ $value }}"
          runbook: docs/runbook.md#resiliencedtopologydrift

  - name: resilienced-daemon
    rules:
      - alert: ResiliencedReloadFailing
        expr: resilienced_topology_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot load its topology file, and answers from an older one"
          runbook: docs/runbook.md#resiliencedreloadfailing

      - alert: ResiliencedSourceUnhealthy
        expr: resilienced_source_healthy == 0 or increase(resilienced_source_restarts_total[10m]) > 3
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} may be missing events from {{ $labels.source }}"
          runbook: docs/runbook.md#resiliencedsourceunhealthy

      - alert: ResiliencedOutputFailing
        expr: resilienced_output_healthy == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot deliver to {{ $labels.output }}"
          runbook: docs/runbook.md#resiliencedoutputfailing

      - alert: ResiliencedStateStoreFailing
        expr: resilienced_state_store_healthy == 0 or resilienced_state_store_set_aside == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot store link state, or lost it to a corrupt database"
          runbook: docs/runbook.md#resiliencedstatestorefailing

      - alert: ResiliencedClockSkewed
        expr: abs(resilienced_clock_skew_seconds) > 10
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
