# Merge this into your own configuration. The rules expect the job to be called "resilienced".
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: resilienced
    scrape_interval: 15s
    static_configs:
      # List both replicas of a network together. With several networks, the label tells their alerts apart.
      - targets: ["127.0.0.1:11908"]
        labels: {network: europe}
    # With http.protect_reads, or to scrape by a name that is not in http.allowed_hosts:
    # authorization: {credentials_file: /etc/prometheus/resilienced-token}
    # With http.tls:
    # scheme: https
    # tls_config: {ca_file: /etc/prometheus/resilienced-ca.pem}
