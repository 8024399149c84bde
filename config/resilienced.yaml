# yaml-language-server: $schema=../schemas/config.schema.json
#
# Relative paths are relative to this file. docs/configuration.md lists every key.
topology: topology.yaml
listen: 127.0.0.1:11908

# Set state_dir with any source: without it, a restart forgets outages. The systemd unit sets it itself.
# state_dir: state
# sources:
#   link_state: {routers: [snmp: {address: 192.0.2.1, community_file: community.txt}]}
#   syslog: {listen: 127.0.0.1:5514}
#   snmp_traps: {listen: 127.0.0.1:1162, community_file: community.txt}
#   netlink: {node: ams}
#   prometheus: {url: http://127.0.0.1:9090}

# outputs:
#   alertmanager: {urls: [http://127.0.0.1:9093]}
#   webhook: {url: http://127.0.0.1:8080/hook}
