"""Whether routing costs lie too far apart for a search that adds them in 64 bits."""

from collections.abc import Iterator
from math import log10

from resilienced.topology.draft import Draft

_DIGITS = 17
"""What the search has for a path's cost."""
_DIGITS_KEPT = 4
"""Where it must round, even the least cost keeps this many."""


def _costs(draft: Draft) -> Iterator[tuple[int, int, int]]:
    """Each one's link, digits and decimal places."""
    given, metrics = set(draft.metrics.ends), draft.metrics
    yield from zip((end // 2 for end in metrics.ends), metrics.digits, metrics.places, strict=True)
    for link, (digits, places) in enumerate(zip(draft.digits, draft.places, strict=True)):
        if not (2 * link in given and 2 * link + 1 in given):
            yield link, digits, places


def too_far_apart(draft: Draft, n_nodes: int) -> int | None:
    """The link with the largest cost, if beside it the least would count for nothing."""
    sizes = [(log10(digits) - places, link) for link, digits, places in _costs(draft) if digits > 0]
    if not sizes:
        return None
    (least, _), (largest, link) = min(sizes), max(sizes)
    finest = max(0, *draft.places, *draft.metrics.places)
    unit = largest + log10(n_nodes) - _DIGITS
    return link if unit > -finest and unit > least - _DIGITS_KEPT else None
