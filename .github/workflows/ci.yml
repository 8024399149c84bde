name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # The install tests clone the checkout.
          persist-credentials: false

      # The runner's profile would also confine the rsyslogd that tests start in the container, with files of their own.
      - name: Unload the AppArmor profile of rsyslogd
        run: |
          if sudo grep -q '^rsyslogd ' /sys/kernel/security/apparmor/profiles; then
            sudo apparmor_parser --remove /etc/apparmor.d/usr.sbin.rsyslogd
          fi

      # .ci/run needs Debian 12's packages. The routers' lab and the systemd test make namespaces, mounts and a cgroup,
      # hence --privileged. The checkout is copied because git refuses one that belongs to another user.
      - name: Run .ci/run on Debian 12
        run: >
          docker run --rm --init --privileged --volume "$PWD:/checkout:ro" debian:12
          sh -c 'cp -R /checkout /srv/resilienced && exec /srv/resilienced/.ci/run'
