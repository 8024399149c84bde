# A rule for feeding resilienced through Alertmanager's webhook; see docs/sources/alertmanager.md.
groups:
  - name: ports
    rules:
      # A plain `ifOperStatus != 1` resolves as soon as a scrape fails, which would bring the link
      # back up while its port is still down. The last value seen outlasts a day of failed scrapes.
      - alert: PortDown
        expr: last_over_time(ifOperStatus[1d]) != 1 != 4
        labels:
          notify: resilienced
