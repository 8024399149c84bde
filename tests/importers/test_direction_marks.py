"""A direction mark in a name is kept, but is always written as an escape, so that it cannot turn any text around."""

import pytest
import yaml
from click.testing import CliRunner

from resilienced.cli import commands

MARKS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
NODE = f"x{MARKS}y"
TABLE = (
    f"id,from,to,from port,srlg,cost,note{MARKS}\n"
    f"l{MARKS}1,{NODE},p,e{MARKS}1,duct{MARKS}1,1,n\nl2,p,q,,duct{MARKS}1,2,\nl3,q,r,,,3,\nl4,r,p,,,4,\nl5,xy,q,,,5,\n"
)


def run(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def is_escaped(text):
    return "\\u202e" in text and not set(text) & set(MARKS)


def test_an_import_escapes_the_marks_and_keeps_them(write):
    done = run("import", write(TABLE, "links.csv"))
    assert is_escaped(done.stdout) and is_escaped(done.stderr)
    first = {"id": f"l{MARKS}1", "a": NODE, "b": "p", "weight": 1, "a_port": f"e{MARKS}1", "groups": [f"duct{MARKS}1"]}
    assert yaml.safe_load(done.stdout)["links"][0] == first


def test_an_update_escapes_the_marks_that_it_adds(write):
    path = write("links:\n  - {a: p, b: q, weight: 2}\n")
    assert is_escaped(run("import", write(TABLE, "links.csv"), "--update", path).output)
    assert is_escaped(path.read_text())
    assert NODE in [link["a"] for link in yaml.safe_load(path.read_text())["links"]]


@pytest.mark.parametrize(
    "command",
    [
        *(f"analyze FILE --format {form}" for form in ("table", "json", "csv", "svg")),
        *(f"suggest FILE --format {form}" for form in ("table", "json", "yaml", "svg")),
        f"what-if FILE --node {NODE}",
        f"what-if FILE --node no{MARKS}such",
        f"path FILE --from {NODE} --to r",
        "diff OTHER FILE",
    ],
    ids=ascii,
)
def test_no_command_prints_a_raw_mark(write, command):
    text = f"name: net{MARKS}1\nrouting: shortest-path\n" + run("import", write(TABLE, "links.csv")).stdout
    files = {"FILE": write(text), "OTHER": write("links:\n  - {a: p, b: q, weight: 2}\n", "other.yaml")}
    assert is_escaped(run(*(files.get(word, word) for word in command.split())).output)
