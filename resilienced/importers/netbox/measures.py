"""Derive a link's speed, length and shared resources from its cables and circuits."""

import re
from decimal import Decimal

from resilienced.importers.netbox.paths import CablePath
from resilienced.importers.netbox.replies import Cable, Circuit, Interface
from resilienced.importers.numbers import as_metres
from resilienced.importers.srlg import SharedResource

_SPEED_OF_TYPE = re.compile(r"([0-9]+(?:\.[0-9]+)?)(g|t)?base")
_KBITS_IN = {None: 1e3, "g": 1e6, "t": 1e9}


def resources_of(cables: list[Cable], circuits: list[Circuit]) -> list[SharedResource]:
    resources = [SharedResource("cable", str(each.id), each.label or f"cable-{each.id}") for each in cables]
    resources += [SharedResource("bundle", str(each.bundle.id), each.bundle.label) for each in cables if each.bundle]
    for circuit in circuits:
        resources.append(SharedResource("circuit", str(circuit.id), circuit.cid))
        resources += [
            SharedResource("circuit group", str(each.group.id), each.group.label) for each in circuit.assignments
        ]
        resources.append(SharedResource("provider", str(circuit.provider.id), circuit.provider.label))
    return resources


def speed_of(interfaces: list[Interface], circuits: list[Circuit]) -> str:
    """Return the lowest speed along a path, in kbit/s. An interface that states none has the speed of its type."""
    speeds = [circuit.commit_rate for circuit in circuits]
    speeds += [end.port_speed for each in circuits for end in (each.termination_a, each.termination_z) if end]
    for interface in interfaces:
        named = _SPEED_OF_TYPE.match(interface.type)
        speeds.append(interface.speed or (round(float(named[1]) * _KBITS_IN[named[2]]) if named else None))
    return str(min(filter(None, speeds), default=""))


def metres(length: Decimal | None, unit: str) -> Decimal | None:
    return None if length is None or not unit else Decimal(as_metres(f"{length:f}", ".", unit))


def length_of(path: CablePath, circuits: list[Circuit]) -> str:
    """Return a path's length in metres, or "" if it is not known.

    The patch cords at either end, and the cables beside a circuit, are seldom measured, so they may lack a length.
    """
    hops = [[metres(cable.length, cable.length_unit) for cable in hop] for hop in path.hops]
    cables = [max((length for length in hop if length is not None), default=None) for hop in hops]
    distances = [metres(circuit.distance, circuit.distance_unit) for circuit in circuits]
    known = [length for length in cables + distances if length is not None]
    return f"{sum(known):f}" if known and None not in (distances or cables[1:-1]) else ""
