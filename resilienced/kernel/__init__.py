"""This package holds the graph algorithms, which take arrays and return arrays.

After `ordering`, links are numbered in (weight, id) order, so "cheaper" means "lower number" and only the shortest-path
search sees a cost. The modules named in setup.py are Cython in pure-Python mode. They trust their arguments and run
without bounds checks; `edges` and `table` check and allocate for them.

Link i joins ends[2 * i] and ends[2 * i + 1]. `native` names the fields of the other packed arrays.
"""

from importlib.util import find_spec
from typing import Literal

KernelKind = Literal["compiled", "interpreted"]

LOOPS = (
    "ordering",
    "kruskal",
    "forest",
    "halving",
    "microsets",
    "labelling",
    "repair",
    "adjacency",
    "dijkstra",
    "cuts",
)


def kernel_kind() -> KernelKind:
    """Return whether every module in LOOPS is compiled, without importing any."""
    specs = [find_spec(f"{__name__}.{name}") for name in LOOPS]
    return "interpreted" if any(spec and str(spec.origin).endswith(".py") for spec in specs) else "compiled"
