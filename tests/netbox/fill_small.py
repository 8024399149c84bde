"""Create the network recorded in small/. Any non-link taken for a link would hide its one bridge, s2 to s3."""

from dcim import models
from netbox_factories import cable, circuit, device, named, port, start, trunk_port

start()
north = named(models.Site, "north", latitude=52.37, longitude=4.9)
south = named(models.Site, "south", latitude=50.11, longitude=8.68)
n1, n2, n3 = (device(f"n{number}", north) for number in (1, 2, 3))
s1, s2, s3 = (device(f"s{number}", south) for number in (1, 2, 3))

one, other = (port(each, "Port-Channel1", type="lag", speed=None) for each in (n1, n2))
for name in ("Ethernet1", "Ethernet2"):
    cable(port(n1, name, lag=one), port(n2, name, lag=other), 3)

(rear_a, fronts_a), (rear_b, fronts_b) = (trunk_port(device(f"panel-{x}", north, "panel"), "1", [1, 2]) for x in "ab")
cable(rear_a, rear_b, 120, label="trunk-1")
for at, router in enumerate((n1, n2)):
    cable(port(router, "Ethernet3"), fronts_a[at], 2)
    cable(fronts_b[at], port(n3, f"Ethernet{at + 1}"), 2)

circuit("W-100", port(n1, "Ethernet4"), port(s1, "Ethernet1"))
circuit("W-101", port(n2, "Ethernet4"), port(s2, "Ethernet1"), km=460)
circuit("W-099", port(n3, "Ethernet4"), port(s3, "Ethernet4"), status="decommissioned")
cable(port(s1, "Ethernet2"), port(s2, "Ethernet2"), 5)
cable(port(s2, "Ethernet3"), port(s3, "Ethernet1"), 16, "ft")
cable(port(s1, "Ethernet3"), port(s3, "Ethernet2"), status="planned")

console, pdu = device("con-1", south, "console"), device("pdu-1", south, "pdu")
for number, router in enumerate((s1, s3), 1):
    cable(
        models.ConsolePort.objects.create(device=router, name="con0"),
        models.ConsoleServerPort.objects.create(device=console, name=f"port{number}"),
    )
    cable(
        models.PowerPort.objects.create(device=router, name="psu0"),
        models.PowerOutlet.objects.create(device=pdu, name=f"out{number}"),
    )
