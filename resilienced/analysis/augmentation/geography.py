"""Distances on the globe, where some nodes have no coordinates."""

import numpy as np
from numpy.typing import NDArray

from resilienced.topology.model import Topology

Points = NDArray[np.float64]
"""Each is three numbers, on a sphere of radius 1, or NaN."""

EARTH_RADIUS_KM = 6371.0088
UNKNOWN = 3.0
"""Longer than any chord."""


def points_of(topology: Topology) -> Points:
    lat, lon = np.radians(topology.lat), np.radians(topology.lon)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def chords(one: Points, other: Points) -> NDArray[np.float64]:
    lengths: NDArray[np.float64] = np.nan_to_num(np.linalg.norm(one - other, axis=-1), nan=UNKNOWN)
    return lengths


def kilometres(one: Points, other: Points) -> NDArray[np.float64]:
    """NaN where a place is not known."""
    km: NDArray[np.float64] = 2 * EARTH_RADIUS_KM * np.arcsin((np.linalg.norm(one - other, axis=-1) / 2).clip(0, 1))
    return km
