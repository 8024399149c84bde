"""Replacement links for a network's minimum spanning tree."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from resilienced.analysis.overview import analyze
    from resilienced.importers.topology_file import load_topology
    from resilienced.kernel.edges import Replacements, replacement_edges
    from resilienced.support.errors import InputError
    from resilienced.topology.model import Topology

__version__ = "0.3.0"
__all__ = ["InputError", "Replacements", "Topology", "analyze", "load_topology", "replacement_edges"]

# Loaded on first use, so that `resilienced --help` does not wait for NumPy.
_HOMES = {
    "InputError": "support.errors",
    "Replacements": "kernel.edges",
    "Topology": "topology.model",
    "analyze": "analysis.overview",
    "load_topology": "importers.topology_file",
    "replacement_edges": "kernel.edges",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
