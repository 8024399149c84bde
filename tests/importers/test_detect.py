"""Format detection is not changed by a banner, and never hangs."""

import random
from pathlib import Path

import pytest
from routed import capture, imported

from resilienced.importers.convert import convert
from resilienced.importers.formats.detect import HEAD_BYTES, LINK_STATE, detect, explain_unknown
from resilienced.importers.network import Options

FILES = Path(__file__).parent / "files"
TABLE = "a,b,weight\nr1,r2,1\nr2,r3,2\nr3,r1,3\n"
GML = (FILES / "small.gml").read_text()
DATABASES = [capture("before", form) for form in ("txt", "json", "snmp", "isis")]
BANNERS = [
    banner
    for mark in "#/%*=- \n"
    for banner in (f"{mark * 40}\n", f"{mark * 80}\n" * 5, f"{mark * 40}\n{mark} Core links\n{mark * 40}\n\n")
]
PIECES = ["#", "# ", "/", "//", "/*", "*/", "%", "*", "=", "-", "- ", " ", "\t", "\n", "\r", '"', "{", "{ ", "}", "["]
PIECES += ["<", ":", ",", "a", "a b\n", 'a "b"\n', 'a "b ', "graph", "graph ", "strict ", "topology:", "Local Port "]


def comments(rng, mark):
    words = [mark, mark * 40, " ", " " * 40, "\t", "core", '"', ",", ";", "{", "graph [", "links:", "topology:"]
    lines = (mark + "".join(rng.choices(words, k=rng.randrange(8))) for _ in range(rng.randint(1, 60)))
    return "".join(line + rng.choice(["\n", "\r\n", "\n\n"]) for line in lines)


@pytest.mark.parametrize("banner", BANNERS, ids=range(len(BANNERS)))
def test_a_table_or_a_database_under_a_banner_is_imported_as_without_it(banner):
    assert convert((banner + TABLE).encode(), "f", Options())[0] == convert(TABLE.encode(), "f", Options())[0]
    for database in DATABASES:
        assert detect((banner + database).encode(), "f") == LINK_STATE
        assert imported(banner + database) == imported(database)


@pytest.mark.parametrize(
    ("text", "marks", "kind"),
    [
        (TABLE, ["#", "%"], "csv"),
        (TABLE.replace(",", "\t"), ["#", "%"], "csv"),
        ("r1 r2 1\nr2 r3 2\n", ["#", "%"], "csv"),
        (GML, ["#"], "gml"),
        ('Creator "a b"\nVersion 2\n' + GML, ["#"], "gml"),
        ('{"edges": [{"source": 1, "target": 2}]}', ["//"], "json"),
        ("name: lab\ntopology:\n  links: []\n", ["#"], "containerlab"),
        ("links:\n  - {a: r1, b: r2}\n  - {a: r2, b: r3}\n", ["#"], None),
        *((database, ["#", "%", "!"], LINK_STATE) for database in DATABASES),
    ],
    ids=range(8 + len(DATABASES)),
)
def test_comments_above_a_file_do_not_change_its_format(text, marks, kind):
    rng = random.Random(1)
    for banner in ["", *(comments(rng, rng.choice(marks)) for _ in range(40))]:
        assert detect((banner + text).encode(), "f") == kind, banner


def test_detection_ends_on_repetitive_and_random_input():
    """At this size, a pattern that backtracks over what it has passed outlasts the runner's timeout."""
    rng = random.Random(2)
    units = PIECES + ["".join(rng.choices(PIECES, k=rng.choice([2, 3, 4, 500]))) for _ in range(40)]
    for unit in units:
        head = (rng.choice(["", "", *PIECES]) + unit * (HEAD_BYTES // len(unit))).encode()
        assert detect(head, "f") or explain_unknown(head, "f")


@pytest.mark.parametrize("line", ["#" * 40, "# a # b", 'Creator "me"', "{ " * 100_000], ids=range(4))
def test_ambiguous_lines_cause_no_backtracking(line):
    assert detect(f"x y\n{line}\n".encode() + f"{line[:40]}\n".encode() * 100, "f") != "gml"


@pytest.mark.parametrize("origin", ["f", "f.csv"])
def test_comments_do_not_count_among_the_rows_above_a_header(origin):
    commented = "# Core links\n" * 60 + TABLE
    assert convert(commented.encode(), origin, Options())[0] == convert(TABLE.encode(), origin, Options())[0]
