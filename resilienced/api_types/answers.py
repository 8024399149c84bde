"""The HTTP API's other answers."""

from typing import NotRequired

from typing_extensions import TypedDict

from resilienced.api_types.analysis import PartitioningGroup
from resilienced.api_types.links import TreeLink
from resilienced.api_types.paths import LinkDetour
from resilienced.api_types.reports import Acknowledgement, ReloadReport, Report
from resilienced.api_types.values import ElementKind

API_HEADER = "Resilienced-API"
"""The header by which a client knows an answer for a daemon's. It holds the API's version."""
API_VERSION = "1"


class Error(TypedDict):
    error: str
    errors: NotRequired[list[str]]
    """Each problem of a topology file that does not load."""


class Probe(TypedDict):
    status: str


class History(TypedDict):
    reports: list[Report]


class Reloaded(TypedDict):
    """The file on disk is serving."""

    message: str
    changed: bool
    errors: list[str]


class ReloadedWithChanges(ReloadReport, Reloaded):
    """The file on disk is serving, and this is the report of what changed."""


class AlertCounts(Acknowledgement):
    """How many alerts named a link, named none, and were left aside."""

    matched: int
    unmatched: int
    ignored: int


class Match(TypedDict):
    kind: ElementKind
    name: str


class Search(TypedDict):
    found: list[Match]
    found_count: int
    """Counting stops at 1,000 of each kind."""


class LegendEntry(TypedDict):
    label: str
    svg: str


class Ranking(TypedDict):
    """The first few rows of the analysis."""

    bridges: list[TreeLink]
    bridges_count: int
    new_bridges_count: int
    """How many are bridges only because links are out. They come first."""
    vital: list[TreeLink]
    """Links whose replacement costs no more are left out."""
    vital_count: int
    groups: list[PartitioningGroup]
    groups_count: int
    detours: list[LinkDetour]
    """Those that add nothing are left out."""
    detours_count: int
    detours_omitted: str | None


class Map(TypedDict):
    """SVG for the page at /, which styles it."""

    svg: str
    legend: list[LegendEntry]
    note: str
    ranking: Ranking
