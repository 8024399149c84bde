"""An inventory is a network from NetBox or a file, whose nodes are known by name and whose links by their ports."""

from dataclasses import dataclass, field

from resilienced.importers.network import ImportedNetwork


@dataclass
class Inventory:
    """This is an imported network, with the further facts that an update can use. A file gives only the first two."""

    network: ImportedNetwork
    names: dict[str, str] = field(default_factory=dict)
    """This gives the name of each of the network's nodes, by its key."""
    devices: dict[str, bool] = field(default_factory=dict)
    """This has the name of every device, and tells whether the filters select it."""
    original_names: dict[str, str] = field(default_factory=dict)
    """This maps each node name that had its site added to the device's name in NetBox."""
    unknown_ports: set[tuple[str, str]] = field(default_factory=set)
    """Each item is a device and a port that may well have a link, though none was imported."""
    resources: dict[str, set[str]] = field(default_factory=dict)
    """This names everything that each link depends on, shared or not. It is keyed by the link's `where`."""
