openapi: 3.1.0
info:
  title: resilienced
  version: "1"
  description: >-
    Later versions may add routes, fields and outcomes, and remove none. docs/api.md explains the terms.
    Answers carry the header Resilienced-API, which holds this version.
servers: [{url: "http://127.0.0.1:11908"}]
security: [{}, {token: []}]

paths:
  /:
    get:
      summary: The map. The page and its files under /static/ hold no data, and need no token
      security: []
      responses:
        "200": {description: The page., content: {text/html: {schema: {type: string}}}}
  /-/healthy:
    get:
      summary: Whether the event loop answers
      security: []
      responses:
        "200": &probe
          description: It does.
          content: {application/json: {schema: {type: object, properties: {status: {type: string}}}}}
  /-/ready:
    get:
      summary: Whether the topology is loaded and the sources have started
      security: []
      responses: {"200": *probe, default: &error {$ref: "#/components/responses/Error"}}
  /-/reload:
    post:
      summary: Load the topology file, and wait for the result
      responses:
        "200":
          description: The file is serving. If it changed, this is the reload report.
          content: {application/json: {schema: {$ref: "#/components/schemas/ReloadReport"}}}
        default: *error
  /metrics:
    get:
      summary: Prometheus metrics
      responses:
        "200": {description: The text format., content: {text/plain: {schema: {type: string}}}}
        default: *error
  /api/v1/events:
    post:
      summary: Report links down or up
      description: An array is checked whole before any of it is applied, and gets an array of reports.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - &event {$ref: "#/components/schemas/Event"}
                - {type: array, maxItems: 10000, items: *event}
      responses:
        "200":
          description: What each event did.
          content:
            application/json:
              schema:
                oneOf:
                  - &link-report {$ref: "#/components/schemas/LinkReport"}
                  - {type: array, items: *link-report}
        default: *error
  /api/v1/alertmanager:
    post:
      summary: Alertmanager's webhook
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [alerts], description: Alertmanager's notification of version 4.}
      responses:
        "200":
          description: How many alerts named a link, named none, and were left aside.
          content:
            application/json:
              schema:
                type: object
                properties:
                  matched: &integer {type: integer}
                  unmatched: *integer
                  ignored: *integer
                  stored: &stored {const: false, description: Present only if a restart would lose this.}
        default: *error
  /api/v1/status:
    get:
      summary: How the network and the daemon stand
      responses:
        "200": {description: The status., content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: *error
  /api/v1/analysis:
    get:
      summary: The replacement table and hidden risks of the live network
      parameters: [&limit {name: limit, in: query, description: Cut each list at this many., schema: *integer}]
      responses:
        "200": &analysis
          description: The analysis.
          content: {application/json: {schema: {$ref: "#/components/schemas/Analysis"}}}
        default: *error
  /api/v1/what-if:
    get:
      summary: The analysis with some links, nodes and groups failed; changes nothing
      parameters:
        - &fail-link {name: link, in: query, schema: &names {type: array, items: &string {type: string}}}
        - &fail-node {name: node, in: query, schema: *names}
        - &fail-group {name: group, in: query, schema: *names}
        - *limit
      responses: {"200": *analysis, default: *error}
  /api/v1/path:
    get:
      summary: The way that traffic takes between two nodes, with some things failed; 409 without routing
      parameters:
        - {name: from, in: query, required: true, schema: *string}
        - {name: to, in: query, required: true, schema: *string}
        - *fail-link
        - *fail-node
        - *fail-group
      responses:
        "200": {description: The way., content: {application/json: {schema: &route {$ref: "#/components/schemas/Route"}}}}
        default: *error
  /api/v1/map:
    get:
      summary: The picture of the network, with some things failed if any are named
      parameters:
        - *fail-link
        - *fail-node
        - *fail-group
        - {name: around-link, in: query, description: What to centre on if not all can be drawn., schema: *string}
        - {name: around-node, in: query, schema: *string}
        - {name: around-group, in: query, schema: *string}
      responses:
        "200":
          description: SVG for the page at /, which styles it.
          content:
            application/json:
              schema:
                type: object
                properties:
                  svg: *string
                  legend: {type: array, items: {type: object, properties: {svg: *string, label: *string}}}
                  note: *string
                  ranking:
                    type: object
                    description: The first few rows of the analysis.
                    properties:
                      bridges: &tree {type: array, items: {$ref: "#/components/schemas/TreeLink"}}
                      bridges_count: *integer
                      new_bridges_count: *integer
                      vital: *tree
                      vital_count: *integer
                      detours: &routes {type: array, items: *route}
                      detours_count: *integer
                      detours_omitted: &maybe-string {type: [string, "null"]}
                      groups_count: *integer
                      groups: &groups
                        type: array
                        items: {type: object, properties: {group: *string, links: *integer, nodes_cut_off: *integer}}
        default: *error
  /api/v1/search:
    get:
      summary: Up to 20 nodes, groups and links whose names contain some text
      parameters: [{name: q, in: query, schema: *string}]
      responses:
        "200":
          description: What was found.
          content:
            application/json:
              schema:
                type: object
                properties:
                  found:
                    type: array
                    items: {type: object, properties: {kind: {enum: [node, group, link]}, name: *string}}
                  found_count: *integer
        default: *error
  /api/v1/history:
    get:
      summary: Past reports, oldest first
      parameters:
        - {name: link, in: query, schema: *string}
        - {name: after, in: query, description: The first reports after this seq, schema: *integer}
        - {name: before, in: query, description: Only reports before this seq, schema: *integer}
        - {name: limit, in: query, schema: {type: integer, default: 100, maximum: 1000}}
      responses:
        "200":
          description: The latest reports, or the first ones if `after` is given.
          content:
            application/json:
              schema:
                type: object
                properties:
                  reports:
                    type: array
                    items:
                      anyOf:
                        - *link-report
                        - $ref: "#/components/schemas/ProtectionReport"
                        - $ref: "#/components/schemas/ReloadReport"
        default: *error
  /api/v1/stream:
    get:
      summary: Reports as server-sent events
      parameters:
        - {name: Last-Event-ID, in: header, description: Resume after this event., schema: *string}
        - {name: incidents, in: query, description: Send events named incident too., schema: &boolean {type: boolean}}
      responses:
        "200":
          description: Link reports are unnamed events; the others are named protection, reload and gap.
          content: {text/event-stream: {schema: *string}}
        default: *error
  /api/v1/links/{id}:
    parameters: &id [{name: id, in: path, required: true, description: Percent-encoded., schema: *string}]
    get:
      summary: Explain one link
      responses: &explained
        "200": {description: The link., content: {application/json: {schema: {$ref: "#/components/schemas/Link"}}}}
        default: *error
  /api/v1/link:
    get:
      summary: The same, for any id, even the . and .. that browsers take out of a path
      parameters: [{name: id, in: query, required: true, schema: *string}]
      responses: *explained
  /api/v1/links/{id}/drain:
    parameters: *id
    post:
      summary: Take a link out for maintenance; 409 if that would partition the network
      requestBody: &terms
        content: {application/json: {schema: {$ref: "#/components/schemas/Drain"}}}
      responses:
        "200":
          description: The report; or with dry_run, what the drain would do.
          content: {application/json: {schema: {oneOf: [*link-report, &plan {$ref: "#/components/schemas/DrainAnswer"}]}}}
        default: *error
  /api/v1/links/{id}/undrain:
    parameters: *id
    post:
      summary: End a drain
      responses:
        "200": {description: What that did., content: {application/json: {schema: *link-report}}}
        default: *error
  /api/v1/nodes/{name}: &whole
    parameters: &name [{name: name, in: path, required: true, description: Percent-encoded., schema: *string}]
    get:
      summary: Its links, and what its loss does or would do
      responses:
        "200": {description: How it stands., content: {application/json: {schema: {$ref: "#/components/schemas/Whole"}}}}
        default: *error
  /api/v1/nodes/{name}/drain: &drain-whole
    parameters: *name
    post:
      summary: Take all its links out for maintenance; 409 if that would cut off any other node
      requestBody: *terms
      responses:
        "200": {description: What that did or would do., content: {application/json: {schema: *plan}}}
        default: *error
  /api/v1/nodes/{name}/undrain: &undrain-whole
    parameters: *name
    post:
      summary: End its drain, and no other
      responses:
        "200":
          description: Whether it was drained, and which of its links are still out.
          content:
            application/json:
              schema:
                type: object
                properties:
                  {kind: &whole-kind {enum: [node, group]}, name: *string, changed: *boolean, still_out: *names,
                   still_out_count: *integer, message: *string, stored: *stored}
        default: *error
  /api/v1/groups/{name}: *whole
  /api/v1/groups/{name}/drain: *drain-whole
  /api/v1/groups/{name}/undrain: *undrain-whole

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  responses:
    Error:
      description: >-
        400 bad request or bad topology file, 401 token needed, 403 host name or origin refused, 404 unknown name,
        408 body too slow, 409 refused, 413 body too large, 503 not ready or over a limit.
      content:
        application/json:
          schema: {type: object, required: [error], properties: {error: *string, errors: *names}}
  schemas:
    Event:
      type: object
      additionalProperties: false
      required: [state]
      oneOf: [{required: [link]}, {required: [node, port]}]
      properties:
        {state: {enum: [down, up]}, link: *string, node: *string, port: *string, layer: &layer {enum: [port, adjacency]}}
    Drain:
      type: object
      additionalProperties: false
      properties:
        for: {type: [string, number, "null"], description: Seconds or text like 2h.}
        reason: {type: string, maxLength: 500}
        force: *boolean
        dry_run: *boolean
    LinkReport:
      type: object
      required: [seq, time, kind, source, link, state, outcome, replacement, cost_increase, nodes_cut_off, tree_weight]
      properties:
        seq: *integer
        time: &time {type: string, format: date-time}
        kind: {const: link}
        source: *string
        link: *string
        a: *string
        b: *string
        state: &state {enum: [up, down, maintenance]}
        outcome: {enum: [replaced, partitioned, spare_lost, restored, rejoined, spare_restored, still_out, unchanged]}
        replacement: *maybe-string
        cost_increase: &maybe-number {type: [number, "null"]}
        shared_groups: *names
        diverse_replacement: *maybe-string
        diverse_cost_increase: *maybe-number
        detour: *routes
        detour_omitted: *boolean
        displaced: *string
        nodes_cut_off: *integer
        cut_off: *names
        tree_weight: &number {type: number}
        flapping: *boolean
        planned: *boolean
        layer: *layer
        drain: &drain {type: object, properties: {until: &maybe-time {type: [string, "null"], format: date-time}, reason: *string}}
        message: *string
        stored: *stored
    ProtectionReport:
      type: object
      required: [seq, time, kind, cause]
      properties:
        seq: *integer
        time: *time
        kind: {const: protection}
        cause: *string
        unprotected: *names
        unprotected_count: *integer
        protected: *names
        protected_count: *integer
        message: *string
    ReloadReport:
      type: object
      required: [message]
      properties:
        seq: *integer
        time: *time
        kind: {const: reload}
        as_of_seq: *integer
        changed: *boolean
        errors: *names
        tree_weight: *number
        tree_weight_change: *number
        message: *string
        links_added: *names
        links_added_count: *integer
        links_removed: *names
        links_removed_count: *integer
        links_changed: *names
        links_changed_count: *integer
        nodes_added: *names
        nodes_added_count: *integer
        nodes_removed: *names
        nodes_removed_count: *integer
        unprotected: *names
        unprotected_count: *integer
        protected: *names
        protected_count: *integer
        cut_off: *names
        cut_off_count: *integer
        state_moved: {type: array, items: {type: object, properties: {link: *string, to: *string, kind: *whole-kind}}}
        state_moved_count: *integer
        state_lost: {type: array, items: {type: object, properties: {link: *string, reason: *string, kind: *whole-kind}}}
        state_lost_count: *integer
    Summary:
      type: object
      properties:
        {nodes: *integer, links: *integer, components: *integer, tree_weight: *number, bridges: *integer,
         most_vital: *maybe-string}
    TreeLink:
      type: object
      properties:
        {link: *string, a: *string, b: *string, weight: *number, replacement: *maybe-string,
         cost_increase: *maybe-number, nodes_at_risk: *integer}
    Analysis:
      type: object
      required: [summary, tree]
      description: The keys from added_cost on are those of what-if.
      properties:
        summary: &summary {$ref: "#/components/schemas/Summary"}
        tree: *tree
        shared_risk_replacements:
          type: array
          items:
            type: object
            properties:
              {link: *string, replacement: *string, groups: *names, diverse_replacement: *maybe-string,
               diverse_cost_increase: *maybe-number}
        partitioning_groups: *groups
        partitioning_nodes:
          {type: array, items: {type: object, properties: {node: *string, nodes_cut_off: *integer, kind: {const: segment}}}}
        partitioning_pairs:
          {type: array, items: {type: object, properties: {links: *names, nodes_cut_off: *integer, class_size: *integer}}}
        busiest_spares: {type: array, items: {type: object, properties: {link: *string, replaces: *integer}}}
        risk_counts:
          type: object
          properties:
            {shared_risk_replacements: *integer, partitioning_groups: *integer, partitioning_nodes: *integer,
             partitioning_pairs: *integer, busiest_spares: *integer}
        detours: *routes
        detours_count: *integer
        detours_omitted: *string
        added_cost: *number
        failed_detours: *routes
        message: *string
        involved: *names
        involved_count: *integer
        failed: *names
        failed_count: *integer
        promoted: *names
        promoted_count: *integer
        taking_over: *names
        taking_over_count: *integer
        cut_off: *names
        cut_off_count: *integer
        unprotected: *names
        unprotected_count: *integer
    Link:
      type: object
      required: [link, a, b, state]
      description: The status gives those fields that tell of an outage.
      properties:
        link: *string
        a: *string
        b: *string
        state: *state
        a_port: *maybe-string
        b_port: *maybe-string
        weight: *number
        groups: *names
        description: *string
        role: {enum: [tree, bridge, spare, out]}
        replacement: *maybe-string
        cost_increase: *maybe-number
        shared_groups: *names
        diverse_replacement: *maybe-string
        diverse_cost_increase: *maybe-number
        detour: *routes
        detour_omitted: *boolean
        replaces: *integer
        nodes_at_risk: *integer
        at_risk: *names
        weight_min: *maybe-number
        weight_max: *maybe-number
        path: *names
        path_length: *integer
        unprotects: *names
        unprotects_count: *integer
        effect: {enum: [replaced, partitioned, spare_lost]}
        ends_cut_off: *boolean
        down_at: *names
        since: *time
        layers: {type: array, items: *layer}
        confirmed: *boolean
        segments: *names
        flapping: *boolean
        drain: *drain
        drains:
          type: array
          items:
            type: object
            properties: {kind: &kind {enum: [node, group, link]}, name: *string, until: *maybe-time, reason: *string}
        message: *string
    Route:
      type: object
      required: [from, to, cost_before, cost, path, equal_paths]
      description: A detour has carried; in the analysis, also link and cost_increase. A path has message.
      properties:
        from: *string
        to: *string
        cost_before: *maybe-number
        cost: *maybe-number
        path: &maybe-names {type: [array, "null"], items: *string}
        via: *maybe-names
        equal_paths: {type: [integer, "null"]}
        no_route: *string
        carried: *boolean
        link: *string
        cost_increase: *maybe-number
        message: *string
    Effects:
      type: object
      description: What being without some links does. Lists stop at 20.
      properties: &effects
        promoted: *names
        promoted_count: *integer
        added_cost: *number
        cut_off: *names
        cut_off_count: *integer
        unprotected: *names
        unprotected_count: *integer
        at_risk: *names
        at_risk_count: *integer
    Incident:
      type: object
      required: [kind, name, links, since, message]
      properties:
        <<: *effects
        kind: *kind
        name: *string
        title: *string
        message: *string
        since: *maybe-time
        links: *names
        links_count: *integer
        alternatives: &elements {type: array, items: {type: object, properties: {kind: *kind, name: *string}}}
        partition: *maybe-string
    Partition:
      type: object
      description: Several nodes that are cut off together, and the down links between them and the rest.
      required: [name, cut_off, links, since, message]
      properties:
        <<: *effects
        name: *string
        title: *string
        message: *string
        since: *maybe-time
        links: *names
        links_count: *integer
        incidents: *elements
        incidents_count: *integer
    IncidentNews:
      type: object
      description: An event of the stream, and with text, a post of the webhook.
      required: [kind, incidents]
      properties:
        kind: {const: incident}
        seq: *integer
        time: *time
        settled: *boolean
        partitions: &partitions {type: array, items: {$ref: "#/components/schemas/Partition"}}
        partitions_count: *integer
        incidents: &incidents {type: array, items: &incident {$ref: "#/components/schemas/Incident"}}
        incidents_count: *integer
        ended:
          type: array
          items: {type: object, properties: {kind: *kind, name: *string, how: &how {enum: [recovered, drained, removed]}}}
        partitions_ended: {type: array, items: {type: object, properties: {name: *string, how: *how}}}
        message: *string
        text: *string
    DrainAnswer:
      type: object
      required: [kind, name, dry_run]
      properties:
        <<: *effects
        kind: *kind
        name: *string
        message: *string
        dry_run: *boolean
        refusal: *maybe-string
        drain: *drain
        links: *names
        links_count: *integer
        stored: *stored
    Whole:
      type: object
      properties:
        kind: *whole-kind
        name: *string
        message: *string
        state: {enum: [up, degraded, down, cut_off, maintenance]}
        description: *string
        aliases: *names
        links:
          type: array
          items: {type: object, properties: {link: *string, a: *string, b: *string, state: *state, heard_down: *boolean}}
        links_count: *integer
        unconfirmed_count: *integer
        drain: {anyOf: [*drain, {type: "null"}]}
        incident: {anyOf: [*incident, {type: "null"}]}
        if_lost: {$ref: "#/components/schemas/Effects"}
    Status:
      type: object
      required: [condition, headline, seq]
      properties:
        name: *string
        routing: *maybe-string
        seq: *integer
        condition: {enum: [whole, degraded, partitioned]}
        headline: *string
        no_view: *names
        partitions: *partitions
        partitions_count: *integer
        incidents: *incidents
        incidents_count: *integer
        drains:
          type: array
          items:
            type: object
            properties: {kind: *whole-kind, name: *string, until: *maybe-time, reason: *string, links_count: *integer}
        drains_count: *integer
        summary: *summary
        links: {type: object, properties: {up: *integer, down: *integer, maintenance: *integer}}
        out: {type: array, items: {$ref: "#/components/schemas/Link"}}
        cut_off: *names
        cut_off_count: *integer
        unprotected: *tree
        unprotected_count: *integer
        unconfirmed: *names
        unconfirmed_count: *integer
        silent: *names
        silent_count: *integer
        drift:
          type: array
          items:
            type: object
            properties: {kind: {enum: [new_link, new_node, metric]}, message: *string}
        drift_count: *integer
        still_reached: *names
        still_reached_count: *integer
        link_state_notes: *names
        version: *string
        kernel: {enum: [compiled, interpreted]}
        started: *time
        log_dropped: *integer
        not_understood:
          type: array
          items:
            type: object
            properties: {time: *time, source: *string, sender: *string, line: *string, count: *integer}
        reload:
          type: object
          properties:
            {file: *string, successful: *boolean, errors: *names, last_success: *time, last_success_s: *number,
             from_copy: *boolean}
        clock:
          type: object
          properties: {healthy: *boolean, error: *maybe-string, skew_s: *maybe-number, stepped: *maybe-string}
        store:
          type: object
          properties:
            {path: *maybe-string, healthy: *boolean, error: *maybe-string, errors: *integer, set_aside: *maybe-string,
             loss: *maybe-string}
        sources:
          type: array
          items:
            type: object
            properties:
              {name: *string, healthy: *boolean, error: *maybe-string, last_heard: *maybe-time, last_heard_s: *number,
               restarts: *integer, unmatched: *integer, not_understood: *integer,
               dropped: {type: object, additionalProperties: *integer}}
        outputs:
          type: array
          items:
            type: object
            properties: {name: *string, healthy: *boolean, error: *maybe-string, failures: *integer, dropped: *integer}
        unmatched:
          type: array
          items:
            type: object
            properties:
              {time: *time, source: *string, node: *string, port: *string, state: {enum: [up, down]}, reason: *string,
               count: *integer}
