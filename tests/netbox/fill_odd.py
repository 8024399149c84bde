"""Create the network recorded in odd/: one of each thing that NetBox can hold, and many links in one trunk."""

from circuits.models import CircuitGroup, CircuitGroupAssignment, Provider, ProviderNetwork
from dcim import models
from extras.models import Tag
from ipam.models import IPAddress
from netbox_factories import cable, circuit, device, named, port, start, trunk_port
from wireless.models import WirelessLink

start()
east, west = named(models.Site, "East Hall", latitude=1, longitude=2), named(models.Site, "west")
hub, far = device("hub", east, "spine"), device("far", west, "spine", latitude=3, longitude=4)
hub.primary_ip4 = IPAddress.objects.create(address="192.0.2.1/24", assigned_object=port(hub, "lo", type="virtual"))
hub.save()
for each in (hub, far):
    each.tags.add(named(Tag, "core"))


def panel(name, fronts):
    return trunk_port(device(name, east, "panel"), "rear", fronts)


# Twelve leaves by one trunk, which is itself spliced through a pair of one-to-one panels.
(rear_a, fronts_a), (rear_b, fronts_b) = panel("mpo-a", range(12)), panel("mpo-b", range(12))
(rear_c, [front_c]), (rear_d, [front_d]) = panel("splice-a", [1]), panel("splice-b", [1])
cable(rear_a, front_c, 10, label="riser")
cable(rear_c, rear_d, 100)
cable(front_d, rear_b, 10, label="riser")
for number in range(12):
    cable(port(hub, f"t{number}"), fronts_a[number])
    cable(fronts_b[number], port(device(f"leaf{number}", east, "leaf"), "up"))

# A pair of fibres.
(rear_e, fronts_e), (rear_f, fronts_f) = panel("duplex-a", ["tx", "rx"]), panel("duplex-b", ["tx", "rx"])
cable(port(hub, "duplex", speed=None, type="100gbase-x-qsfp28"), fronts_e, 1)
cable(rear_e, rear_f, 50)
cable(fronts_f, port(far, "duplex", speed=None, type="100gbase-x-qsfp28"), 1)

# A breakout, to two devices of one name.
legs = [port(device("sw", site, "leaf"), "up") for site in (east, west)]
cable(port(hub, "split", speed=40_000_000), legs, 3, profile="breakout-1c2p-2c1p")

duct = models.CableBundle.objects.create(name="duct")
for name in ("b1", "b2"):
    cable(port(hub, name), port(far, name), 7, bundle=duct)

group = named(CircuitGroup, "River crossing")
for cid, provider in (("A-1", "Alpha"), ("B-1", "Beta")):
    made = circuit(cid, port(hub, cid), port(far, cid), provider, commit_rate=1_000_000)
    CircuitGroupAssignment.objects.create(group=group, member=made)
circuit("M-1", port(hub, "mpls"), ProviderNetwork.objects.create(provider=named(Provider, "Alpha"), name="cloud"))

radios = [port(each, "radio", type="ieee802.11ac") for each in (hub, far)]
WirelessLink.objects.create(interface_a=radios[0], interface_b=radios[1], distance=2, distance_unit="km")

cable(port(hub, "mgmt", mgmt_only=True), port(far, "oob"))
cable(port(hub, "shut", enabled=False), port(far, "shut"))
cable(port(hub, "new"), port(device("soon", east, status="planned"), "up"))
cable(port(hub, "loose"), panel("idle", [1])[1][0])
