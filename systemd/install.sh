#!/bin/sh
# What `make install` runs. It installs or upgrades, and never replaces a file in the configuration directory.
set -eu
umask 022
cd "$(dirname "$0")/.."
: "${PYTHON:=python3}" "${DESTDIR:=}" "${PREFIX:=/usr/local}" "${SYSCONFDIR:=/etc}"
lib=$PREFIX/lib/resilienced
share=$PREFIX/share/resilienced
etc=$SYSCONFDIR/resilienced

# The unit hides home directories, and with them a Python from pyenv or the like.
case $("$PYTHON" -c 'import sys; print(sys.base_prefix)') in
/home/* | /root/*)
  if /usr/bin/python3 -c 'import ensurepip, os, sys, sysconfig
sys.exit(sys.version_info < (3, 11) or not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' 2>/dev/null; then
    PYTHON=/usr/bin/python3
  else
    echo "warning: $PYTHON is in a home directory, which the service cannot read;" \
      "install python3-venv and python3-dev, and run this again" >&2
  fi
  ;;
esac

# Build aside and swap, so that a failure leaves the installed version whole.
source=$(mktemp -d)
new=$DESTDIR$lib.new
trap 'rm -rf "$source" "$new"' EXIT
cp -R pyproject.toml setup.py README.md LICENSE resilienced "$source"
"$PYTHON" -m venv --clear "$new"
echo "Installing dependencies and compiling the kernel; this takes a minute."
"$new/bin/python" -m pip install --quiet "${source}[snmp]"
# These name the directory that the environment was built in.
find "$new/bin" -type f ! -name 'python*' -delete
sed -i '/^command = /d' "$new/pyvenv.cfg"
"$new/bin/python" -I -m resilienced --version
rm -rf "$DESTDIR$lib"
mv "$new" "$DESTDIR$lib"

mkdir -p "$DESTDIR$PREFIX/bin" "$DESTDIR$PREFIX/lib/systemd/system" "$DESTDIR$share" "$DESTDIR$etc"
rm -f "$DESTDIR$PREFIX/bin/resilienced"
printf '#!%s/bin/python -I\nfrom resilienced.cli import main\n\nmain()\n' "$lib" >"$DESTDIR$PREFIX/bin/resilienced"
chmod 755 "$DESTDIR$PREFIX/bin/resilienced"
for unit in resilienced.service resilienced-update.service resilienced-update.timer; do
  sed "s|/usr/local/bin/|$PREFIX/bin/|; s|/etc/resilienced/|$etc/|" "systemd/$unit" \
    >"$DESTDIR$PREFIX/lib/systemd/system/$unit"
done
cp -R systemd/low-ports.conf CHANGELOG.md deploy docs schemas/*.json schemas/*.yaml "$DESTDIR$share"
for file in resilienced.yaml topology.yaml; do
  if [ -e "$DESTDIR$etc/$file" ] || [ -L "$DESTDIR$etc/$file" ]; then
    echo "Kept $etc/$file."
  else
    sed "s|\.\./schemas/|$share/|" "config/$file" >"$DESTDIR$etc/$file"
  fi
done
echo "Installed. Next: systemctl daemon-reload && systemctl enable resilienced && systemctl restart resilienced"
