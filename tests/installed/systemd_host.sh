#!/bin/sh
# Boots systemd on a tmpfs root, from which the host's /etc, /var and /tmp are out of reach.
# Run it as PID 1 of new pid, mount, net, uts, ipc and cgroup namespaces: systemd_host.sh DESTDIR SCRATCH
set -eu
stage=$1 scratch=$2 root=$2/root
mkdir "$root"
mount -t tmpfs -o mode=755 none "$root"
cd "$root"
mkdir -p usr opt etc/resilienced proc sys dev run tmp var/tmp var/lib scratch old
chmod 1777 tmp var/tmp
for name in bin sbin lib lib64; do ln -s "usr/$name" "$name"; done
mount -o bind,ro /usr usr
mount -o bind,ro "$stage/opt" opt
mount --bind "$stage/etc/resilienced" etc/resilienced
mount --bind "$scratch" scratch
cp -R "$scratch/credstore" etc/
printf 'root:x:0:0::/:/bin/sh\nnobody:x:65534:65534::/:/bin/false\n' >etc/passwd
printf 'root:x:0:\nnogroup:x:65534:\n' >etc/group
cp /etc/os-release etc/
echo 0123456789abcdef0123456789abcdef >etc/machine-id

mount -t proc proc proc
mount -o bind,ro proc/sys proc/sys
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 none sys/fs/cgroup
mount -t tmpfs -o mode=755 none run
mount -t tmpfs -o mode=755 none dev
for name in null zero full random urandom tty; do cp -a "/dev/$name" dev/; done
cp -a /dev/null dev/console
mkdir dev/pts dev/shm
mount -t devpts -o newinstance,ptmxmode=666 none dev/pts
ln -s pts/ptmx dev/ptmx

ip link set lo up
pivot_root . old
umount --lazy /old
mount --make-rshared /
exec setpriv --bounding-set=-sys_boot,-sys_time,-sys_module \
  env -i container=test SYSTEMD_UNIT_PATH=/scratch/units:/opt/r/lib/systemd/system \
  SYSTEMD_GENERATOR_PATH=/none SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/none \
  /usr/lib/systemd/systemd --system --unit=basic.target
