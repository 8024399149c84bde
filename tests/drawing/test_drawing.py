"""Test the layout of nodes, the placing of labels, and the SVG file."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
import twin
from harness import EXAMPLE, cli

from resilienced.drawing.labels import shorten
from resilienced.drawing.layout import WIDTH, place


def test_the_svg_file_has_the_same_links_as_the_map(start):
    def lines(text):
        return sorted(path.get("d") for path in ElementTree.fromstring(text).iter() if path.get("class") == "reach")

    file = cli("analyze", EXAMPLE, "--format", "svg").stdout
    assert len(lines(file)) == 31 and lines(file) == lines(start().call("/api/v1/map")["svg"]) and "var(" not in file


@pytest.mark.parametrize(
    ("lat", "lon", "links"),
    [
        ([np.nan] * 2, [np.nan] * 2, [(0, 1)]),
        ([5] * 6, [5] * 6, [(0, n) for n in range(1, 6)]),
        ([0, 0, 0, np.nan, np.nan], [179, -179, -178, np.nan, np.nan], [(0, 1), (1, 2), (2, 3)]),
        ([np.nan] * 60, [np.nan] * 60, [(0, n) for n in range(1, 40)] + [(50, 51)]),
    ],
)
def test_layouts_are_repeatable_and_keep_nodes_apart(lat, lon, links):
    arguments = np.array(lat, float), np.array(lon, float), *np.array(links).T, list(map(str, range(len(lat))))
    points, height, _ = place(*arguments)
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + 99 * np.eye(len(points))
    assert (points == place(*arguments)[0]).all() and gaps.min() > 15
    assert (points > 0).all() and (points < [WIDTH, height]).all()


def test_labels_stay_inside_the_picture_and_equal_links_are_not_called_vital(write):
    names = ["w" * 24, "m", "e" * 24]
    text = f"nodes: {{{', '.join(f'{name}: {{lat: 0, lon: {at}}}' for at, name in enumerate(names))}}}\n"
    text += twin.as_yaml({f"l{n}": (names[n], names[n - 1], 1) for n in range(3)})
    svg = cli("analyze", write(text), "--format", "svg").stdout
    centres = [
        float(x) + float(dx)
        for x, dx in re.findall(
            r'translate\((\S+) [^)]+\)"><g class="glyph"><circle class="dot"[^>]*><text x="(\S+)"', svg
        )
    ]
    assert len(centres) == 3 and min(centres) > 88 and max(centres) < WIDTH - 88
    assert 'vital" data-link' not in svg


def clos(n_spines, n_leaves, pod=""):
    return [(f"{pod}spine{s}", f"{pod}leaf{n}") for s in range(n_spines) for n in range(n_leaves)]


def rows_of(pairs):
    names = sorted({name for pair in pairs for name in pair})
    a, b = np.searchsorted(names, np.array(pairs).T)
    nowhere = np.full(len(names), np.nan)
    return [[names[node] for node in row] for row in place(nowhere, nowhere, a, b, names).rows]


SERVERS = [(f"leaf{n}", f"server{n}{i}") for n in range(4) for i in range(3)]
PODS = [pair for pod in "abc" for pair in clos(2, 4, pod)]


@pytest.mark.parametrize(
    ("pairs", "tiers"),
    [
        (clos(8, 32), ["spine", "leaf"]),
        (clos(4, 4), ["spine", "leaf"]),
        (clos(4, 12)[1:], ["spine", "leaf"]),
        ([*clos(2, 8), ("spine0", "spine1"), ("leaf0", "leaf1"), ("leaf2", "leaf3")], ["spine", "leaf"]),
        (clos(2, 4) + SERVERS, ["spine", "leaf", "server"]),
        (
            PODS + [(f"{pod}spine{s}", f"top{t}") for pod in "abc" for s in (0, 1) for t in (0, 1)],
            ["top", "spine", "leaf"],
        ),
        ([(f"n{n}", f"n{(n + 1) % 8}") for n in range(8)], []),
        ([(f"n{x}{y}", other) for x in range(4) for y in range(4) for other in (f"n{x + 1}{y}", f"n{x}{y + 1}")], []),
        ([(f"n{a}", f"n{b}") for a in range(6) for b in range(a)], []),
    ],
)
def test_fabrics_are_drawn_in_rows_and_other_networks_are_not(pairs, tiers):
    rows = rows_of(pairs)
    assert len(rows) == len(tiers) and all(tier in name for tier, row in zip(tiers, rows, strict=True) for name in row)


def test_a_row_is_sorted_naturally():
    assert rows_of(clos(4, 12)[1:])[1] == [f"leaf{n}" for n in range(12)]


def test_shortened_names_stay_distinct():
    hosts = [f"eu-central-fra1-spine0{n}.prod.example.net" for n in (1, 2)]
    assert shorten(hosts) == ["eu-central-fra1-spine01", "eu-central-fra1-spine02"]
    alike = [f"the first building, room {n}, on the top floor" for n in (1, 2)]
    assert shorten(alike) == alike and shorten(alike[:1]) == ["the first b…he top floor"]
