"""Create objects in an empty NetBox. This and the fill scripts run in NetBox's own shell."""

from pathlib import Path

from circuits.models import Circuit, CircuitTermination, CircuitType, Provider
from dcim import models
from users.models import Token, User


def start():
    """Create a user, and write an API token for it to the file `token`."""
    token = Token(user=User.objects.create_superuser("admin", password=None))
    token.save()
    Path("token").write_text(f"nbt_{token.key}.{token.token}")


def named(model, name, **keys):
    return model.objects.get_or_create(name=name, slug=name.lower().replace(" ", "-"), defaults=keys)[0]


def device(name, site, role="router", **keys):
    maker = named(models.Manufacturer, "Acme")
    kind = models.DeviceType.objects.get_or_create(manufacturer=maker, model="Box", slug="box")[0]
    return models.Device.objects.create(
        name=name, device_type=kind, role=named(models.DeviceRole, role), site=site, **keys
    )


def port(device, name, **keys):
    return models.Interface.objects.create(
        device=device, name=name, **{"type": "10gbase-x-sfpp", "speed": 10_000_000} | keys
    )


def cable(a, b, length=None, unit="m", **keys):
    a, b = (ends if isinstance(ends, list) else [ends] for ends in (a, b))
    made = models.Cable(a_terminations=a, b_terminations=b, length=length, length_unit=length and unit, **keys)
    made.full_clean()
    made.save()
    return made


def trunk_port(panel, name, fronts):
    """Create a rear port, and front ports with the given names that lead to it."""
    rear = models.RearPort.objects.create(device=panel, name=name, type="mpo", positions=len(fronts))
    fronts = [models.FrontPort.objects.create(device=panel, name=str(each), type="lc") for each in fronts]
    for position, front in enumerate(fronts, 1):
        models.PortMapping.objects.create(
            device=panel, front_port=front, front_port_position=1, rear_port=rear, rear_port_position=position
        )
    return rear, fronts


def circuit(cid, a, z, provider="Carrier One", km=440, **keys):
    """Create a circuit. Each end is a port to cable it to, or a provider's network."""
    keys |= {"provider": named(Provider, provider), "type": named(CircuitType, "Wave")}
    made = Circuit.objects.create(cid=cid, distance=km, distance_unit="km", **keys)
    for side, end in (("A", a), ("Z", z)):
        place = end.device.site if hasattr(end, "device") else end
        termination = CircuitTermination.objects.create(circuit=made, term_side=side, termination=place)
        if hasattr(end, "device"):
            cable(end, termination)
    return made
