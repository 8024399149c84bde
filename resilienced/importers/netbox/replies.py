"""These models hold the fields of NetBox's objects that are used. A field that older versions lack has a default."""

from decimal import Decimal
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator


def _value(choice: Any) -> Any:
    """Return the value of a choice field, which is an object in lists and a bare value in traces."""
    return (choice.get("value") if isinstance(choice, dict) else choice) or ""


Choice = Annotated[str, BeforeValidator(_value)]


class Object(BaseModel):
    """This is any NetBox object, or a reference to one."""

    id: int


def _with_id(reference: Any) -> Any:
    """Return a reference as an object. Before NetBox 4.0, a nested port gives its cable as a bare id."""
    return {"id": reference} if isinstance(reference, int) else reference


Reference = Annotated[Object, BeforeValidator(_with_id)]
Model = TypeVar("Model", bound=Object)


class Page(BaseModel, Generic[Model]):
    """This is one page of a list."""

    count: int | None
    next: str | None
    results: list[Model]


class NamedObject(Object):
    """This is an object that can be shown by name, such as a role, a tag or a provider."""

    name: str | None = None
    slug: str = ""
    display: str = ""

    @property
    def label(self) -> str:
        return self.name or self.display or f"#{self.id}"


class Address(BaseModel):
    """This is an IP address with its prefix length."""

    address: str


class Site(NamedObject):
    """This is a site, whose coordinates apply to the devices that have none."""

    latitude: float | None = None
    longitude: float | None = None


class Device(Site):
    """This is a device. Like a site, it may have coordinates."""

    site: NamedObject
    status: Choice
    role: NamedObject | None = None
    device_role: NamedObject | None = None
    """This is the name of `role` before NetBox 3.6."""
    tags: list[NamedObject] = []
    virtual_chassis: NamedObject | None = None
    primary_ip4: Address | None = None
    primary_ip6: Address | None = None
    oob_ip: Address | None = None


class PathEnd(Object):
    """This is the object that a cable ends at, such as a port or a circuit termination."""

    cable: Reference | None = None
    circuit: Object | None = None
    term_side: str = ""


class Port(Object):
    """This is a named port of a device."""

    device: NamedObject
    name: str


class Interface(Port):
    """This is a device's interface, with the far ends that NetBox has traced for it."""

    type: Choice = ""
    enabled: bool = True
    mgmt_only: bool = False
    speed: int | None = None
    """The speed is in kbit/s."""
    lag: NamedObject | None = None
    cable: Reference | None = None
    wireless_link: Reference | None = None
    link_peers_type: str | None = None
    connected_endpoints: list[Object] | None
    connected_endpoints_type: str | None
    connected_endpoints_reachable: bool | None


class Termination(BaseModel):
    """This attaches one side of a cable to an object."""

    object_type: str
    object_id: int
    object: PathEnd | None = None


class Cable(Object):
    """This is a cable, which may have several terminations on each side."""

    status: Choice
    label: str = ""
    length: Decimal | None = None
    length_unit: Choice = ""
    profile: Choice = ""
    bundle: NamedObject | None = None
    a_terminations: list[Termination] = []
    b_terminations: list[Termination] = []


class RearPosition(BaseModel):
    """This is a position on a patch panel's rear port, to which a front port leads."""

    rear_port: int
    rear_port_position: int


class FrontPort(Object):
    """This is a front port of a patch panel."""

    rear_ports: list[RearPosition] = []
    rear_port: Object | None = None
    """Before NetBox 4.5, this and `rear_port_position` take the place of `rear_ports`."""
    rear_port_position: int = 1


class RearPort(Object):
    """This is a rear port of a patch panel. It is a trunk if it has several positions."""

    positions: int


class Assignment(BaseModel):
    """This makes a circuit a member of a circuit group."""

    group: NamedObject


class CircuitEnd(Object):
    """This is a circuit termination, whose port speed is in kbit/s."""

    port_speed: int | None = None


class Circuit(Object):
    """This is a provider's circuit, whose commit rate is in kbit/s."""

    cid: str
    provider: NamedObject
    status: Choice
    commit_rate: int | None = None
    distance: Decimal | None = None
    distance_unit: Choice = ""
    termination_a: CircuitEnd | None = None
    termination_z: CircuitEnd | None = None
    assignments: list[Assignment] = []


class WirelessLink(Object):
    """This is a wireless link between two interfaces."""

    interface_a: Port
    interface_b: Port
    status: Choice
    distance: Decimal | None = None
    distance_unit: Choice = ""
