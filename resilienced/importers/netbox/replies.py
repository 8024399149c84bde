"""The parts of NetBox's objects that are used. A field that older versions lack has a default."""

from decimal import Decimal
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator


def _value(choice: Any) -> Any:
    """A choice is an object in lists, and a bare value in traces."""
    return (choice.get("value") if isinstance(choice, dict) else choice) or ""


Choice = Annotated[str, BeforeValidator(_value)]


class Object(BaseModel):
    id: int


Model = TypeVar("Model", bound=Object)


class Page(BaseModel, Generic[Model]):
    count: int | None
    next: str | None
    results: list[Model]


class NamedObject(Object):
    name: str | None = None
    slug: str = ""
    display: str = ""

    @property
    def label(self) -> str:
        return self.name or self.display or f"#{self.id}"


class Address(BaseModel):
    address: str


class Site(NamedObject):
    latitude: float | None = None
    longitude: float | None = None


class Device(Site):
    site: NamedObject
    status: Choice
    role: NamedObject | None = None
    device_role: NamedObject | None = None
    """Its name before NetBox 3.6."""
    tags: list[NamedObject] = []
    virtual_chassis: NamedObject | None = None
    primary_ip4: Address | None = None
    primary_ip6: Address | None = None
    oob_ip: Address | None = None


class PathEnd(Object):
    """What a cable ends at."""

    cable: Object | None = None
    circuit: Object | None = None
    term_side: str = ""


class Port(Object):
    device: NamedObject
    name: str


class Interface(Port):
    type: Choice = ""
    enabled: bool = True
    mgmt_only: bool = False
    speed: int | None = None
    """In kbit/s."""
    lag: NamedObject | None = None
    cable: Object | None = None
    link_peers_type: str | None = None
    connected_endpoints: list[Object] | None
    connected_endpoints_type: str | None
    connected_endpoints_reachable: bool | None


class Termination(BaseModel):
    object_type: str
    object_id: int
    object: PathEnd | None = None


class Cable(Object):
    status: Choice
    label: str = ""
    length: Decimal | None = None
    length_unit: Choice = ""
    profile: Choice = ""
    bundle: NamedObject | None = None
    a_terminations: list[Termination] = []
    b_terminations: list[Termination] = []


class RearPosition(BaseModel):
    rear_port: int
    rear_port_position: int


class FrontPort(Object):
    rear_ports: list[RearPosition] = []
    rear_port: Object | None = None
    """This and its position stand for `rear_ports` before NetBox 4.5."""
    rear_port_position: int = 1


class RearPort(Object):
    positions: int


class Assignment(BaseModel):
    group: NamedObject


class CircuitEnd(Object):
    port_speed: int | None = None


class Circuit(Object):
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
    interface_a: Port
    interface_b: Port
    status: Choice
    distance: Decimal | None = None
    distance_unit: Choice = ""
