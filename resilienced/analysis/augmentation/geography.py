"""Measure distances on the globe, allowing for nodes that have no coordinates."""

import numpy as np
from numpy.typing import NDArray

from resilienced.topology.model import Topology

Points = NDArray[np.float64]
"""A point is three coordinates on a sphere of radius 1. They are NaN if the location is unknown."""

EARTH_RADIUS_KM = 6371.0088
UNKNOWN_CHORD = 3.0
"""This is the distance to an unknown location, and is longer than any chord."""


def points_of(topology: Topology) -> Points:
    lat, lon = np.radians(topology.lat), np.radians(topology.lon)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def chords(one: Points, other: Points) -> NDArray[np.float64]:
    """Return the straight-line distances between points, or UNKNOWN_CHORD where a location is unknown."""
    lengths: NDArray[np.float64] = np.nan_to_num(np.linalg.norm(one - other, axis=-1), nan=UNKNOWN_CHORD)
    return lengths


def kilometres(one: Points, other: Points) -> NDArray[np.float64]:
    """Return the great-circle distances between points, or NaN where a location is unknown."""
    km: NDArray[np.float64] = 2 * EARTH_RADIUS_KM * np.arcsin((np.linalg.norm(one - other, axis=-1) / 2).clip(0, 1))
    return km
