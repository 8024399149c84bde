"""Check whether routing costs lie too far apart for an SPF that adds them in 64 bits."""

from collections.abc import Iterator
from math import log10

from resilienced.topology.draft import Draft

_DIGITS = 17
"""The SPF holds the cost of a path in this many decimal digits."""
_DIGITS_KEPT = 4
"""If costs must be rounded, even the lowest has to keep this many digits."""


def _costs(draft: Draft) -> Iterator[tuple[int, int, int]]:
    """Yield the link, digits and decimal places of each routing cost."""
    given, metrics = set(draft.metrics.ends), draft.metrics
    yield from zip((end // 2 for end in metrics.ends), metrics.digits, metrics.places, strict=True)
    for link, (digits, places) in enumerate(zip(draft.digits, draft.places, strict=True)):
        if not (2 * link in given and 2 * link + 1 in given):
            yield link, digits, places


def too_far_apart(draft: Draft, n_nodes: int) -> int | None:
    """Return the link with the highest cost if rounding to fit it would lose the lowest cost, or else None."""
    sizes = [(log10(digits) - places, link) for link, digits, places in _costs(draft) if digits > 0]
    if not sizes:
        return None
    (least, _), (largest, link) = min(sizes), max(sizes)
    finest = max(0, *draft.places, *draft.metrics.places)
    unit = largest + log10(n_nodes) - _DIGITS
    return link if unit > -finest and unit > least - _DIGITS_KEPT else None
