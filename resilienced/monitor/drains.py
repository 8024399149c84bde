"""Drains of whole nodes and groups. They are kept by name, so they cover whatever links the file gives that name."""

from dataclasses import dataclass

from resilienced.api_types.links import Drained
from resilienced.api_types.values import NodeOrGroupKind
from resilienced.support.text import timestamp

Whole = tuple[NodeOrGroupKind, str]


@dataclass(slots=True, eq=False)
class Drain:
    kind: NodeOrGroupKind
    name: str
    until_s: float | None
    reason: str
    touched_s: float
    absent: bool = False
    """Whether it has left the file. It is drained again if it returns."""
    link_ids: tuple[str, ...] = ()
    """This is not stored, but found afresh for each topology."""

    @property
    def whole(self) -> Whole:
        return self.kind, self.name

    def shift(self, by_s: float) -> None:
        self.touched_s += by_s
        if self.until_s is not None:
            self.until_s += by_s


def terms(until_s: float | None, reason: str) -> Drained:
    return {"until": None if until_s is None else timestamp(until_s), "reason": reason}
