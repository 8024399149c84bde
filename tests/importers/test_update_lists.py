"""`import --update` works from a spreadsheet or any other file, and the advice that it gives can be followed."""

import json
from pathlib import Path

import openpyxl
import pytest
import yaml
from click.testing import CliRunner

from resilienced.cli import commands

FILES = Path(__file__).parent / "files"
SHEET = """\
from,to,cost,groups,status
ams,fra,10,duct-1,
ams,lon,12,,
fra,par,14,duct-1,
par,lon,16,,
par,mad,30,,
mad,lis,20,,
"""
EDITED = """\
# Ours.
nodes:
  Amsterdam: {aliases: [ams, 10.0.0.1]}  # Head office.
  fra: {lat: 50.1, lon: 8.7}
  lon:
  par:
  mad:
  lis:  # Small.
links:
  - {id: main, a: Amsterdam, b: fra, weight: 10, groups: [duct-1, mine]}
  - {a: lon, b: Amsterdam, weight: 99}  # keep: it is metered
  - {a: fra, b: par, weight: 14, groups: [duct-1]}
  - {a: par, b: lon, weight: 16, a_port: Gi0/1, description: Leased}
  - {a: par, b: mad, weight: 30}
  - {a: mad, b: lis, weight: 20}
  # keep
  - {id: dark, a: lon, b: fra, weight: 500}
"""


def run(*arguments):
    return CliRunner().invoke(commands, ["import", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def update(write):
    """This updates a text from a list, and returns the new text and all that was printed. It must then be stable."""

    def update(text, sheet, *flags, status=0):
        path, source = write(text), write(sheet, "links.csv")
        done = run(source, "--update", path, *flags)
        after = path.read_text()
        assert done.exit_code == status, done.output
        assert run(source, "--update", path, *flags).exit_code == status and path.read_text() == after
        assert not status or after == text
        return after, done.output

    return update


def links(text):
    return yaml.safe_load(text)["links"]


@pytest.mark.parametrize("flags", [[], ["--prune"], ["--replace-weights"]])
def test_the_operators_edits_outlast_an_update(update, flags):
    after, said = update(EDITED, SHEET, *flags)
    assert after == EDITED and "is up to date" in said and 'being marked "# keep" (dark)' in said


def test_changes_to_the_list_are_made_and_only_pruning_removes(update):
    sheet = SHEET.replace("10,duct-1", "11,duct-2").replace("16,,", "16,,down").partition("par,mad")[0]
    sheet += "ams,osl,7,,\n"
    added, said = update(EDITED, sheet)
    assert added == (
        EDITED.replace("10, groups: [duct-1, mine]", "11, groups: [duct-1, mine, duct-2]")
        .replace("Leased}", "Leased, state: down}")
        .replace("# Small.\n", "# Small.\n  osl: {}\n")
        + "  - {a: Amsterdam, b: osl, weight: 7}\n"
    )
    assert "2 links that the input lacks kept; --prune removes them (lis--mad, mad--par)" in said
    assert "no longer has it in; --prune takes it out (main)" in said and "(main had 10)" in said
    assert update(added, sheet, "--prune")[0] == (
        added.replace("[duct-1, mine,", "[mine,")
        .replace("  mad:\n  lis:  # Small.", "  # Small.")
        .replace("  - {a: par, b: mad, weight: 30}\n  - {a: mad, b: lis, weight: 20}\n", "")
    )


@pytest.mark.parametrize(
    ("link", "weight"),
    [
        ("- {a: p, b: q, weight: 99}  # keep", 99),
        ("- {a: p, b: q, weight: 99}  #Keep: why", 99),
        ("# keep\n- {a: p, b: q, weight: 99}", 99),
        ("# keep\n-\n  a: p\n  b: q\n  weight: 99", 99),
        ("- a: p\n  weight: 99  # Ours.  # keep\n  b: q", 99),
        ("- {a: p, b: q, weight: 99}  # keep an eye on it", 1),
        ("- {a: p, b: q, weight: 99}", 1),
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_comment_keep_holds_one_links_weight(update, link, weight, newline):
    text = f"links:\n{link}\n- {{a: q, b: r, weight: 9}}\n- {{a: r, b: s, weight: 3}}\n- {{a: s, b: p, weight: 4}}\n"
    after, said = update(text.replace("\n", newline), "from,to,cost\np,q,1\nq,r,2\nr,s,3\ns,p,4\n")
    assert [each["weight"] for each in links(after)] == [weight, 2, 3, 4]
    assert ("p--q had 99" in said) == (weight == 1) and 'put it back with the comment "# keep"' in said


def test_a_link_marked_keep_keeps_its_port_group_and_state(update):
    text = "links:\n- {a: p, b: q, weight: 1, a_port: e1, groups: [duct]}  # keep\n- {a: q, b: r, weight: 2}\n"
    after, said = update(text, "from,to,cost,a_port,groups,status\np,q,1,e7,,down\nq,r,2,,duct,\n", "--prune")
    assert links(after)[0] == links(text)[0] and "has a_port e1, which is kept, though the input has e7" in said


def test_weights_of_another_kind_are_left_until_they_are_to_be_replaced(update):
    text, sheet = "links:\n- {a: p, b: q, weight: 440}\n- {a: q, b: r, weight: 670}\n", "from,to,cost\np,q,1\nq,r,2\n"
    after, said = update(text, sheet + "r,p,3\n")
    assert [link["weight"] for link in links(after)] == [440, 670, 670] and "--replace-weights takes" in said
    assert [link["weight"] for link in links(update(after, sheet + "r,p,3\n", "--replace-weights")[0])] == [1, 2, 3]
    assert update(text, "from,to\np,q\nq,r\n", "--weight", "1")[0] == text


def test_keep_weights_leaves_even_one_that_would_follow(update):
    assert update(EDITED, SHEET.replace("30", "31"), "--keep-weights")[0] == EDITED


def test_parallel_links_without_ports_are_told_apart_or_left(update):
    text = "links:\n- {id: north, a: p, b: q, weight: 1}\n- {id: south, a: p, b: q, weight: 2}\n"
    assert [link["id"] for link in links(update(text, "from,to,cost\nq,p,2\n", "--prune")[0])] == ["south"]
    after, said = update(text, "from,to,cost\np,q,5\n", "--prune")
    assert after == text and "nothing says which of north, south; give them the same ids" in said
    after, _ = update(text, "id,from,to,cost\nnorth,p,q,5\n", "--prune", "--replace-weights")
    assert links(after) == [{"id": "north", "a": "p", "b": "q", "weight": 5}]


def test_a_node_that_was_renamed_is_noted_until_it_has_an_alias(update):
    text = "links:\n- {a: Amsterdam, b: fra, weight: 1, a_port: e1, b_port: e2}\n"
    sheet = "from,to,cost,a_port,b_port\nams,fra,1,e1,e2\n"
    after, said = update(text, sheet)
    assert after == text and "may be Amsterdam under another name; if so, give that node the new name as an" in said
    assert "is up to date" in update("nodes: {Amsterdam: {aliases: [ams]}, fra: {}}\n" + text, sheet, "--prune")[1]


@pytest.mark.parametrize(
    "row", ["par;mad;30;;", "#par,mad,30,,", "par,mad (old),30,,"], ids=["skipped", "commented out", "misnamed"]
)
def test_a_list_in_doubt_prunes_nothing(update, row):
    sheet = SHEET.replace("par,mad,30,,", row)
    _, said = update(EDITED, sheet, "--prune", status=2)
    assert "nothing can be pruned by an import in doubt" in said and "leave out --prune" in said
    after, said = update(EDITED, sheet)
    assert all(link in links(after) for link in links(EDITED))
    assert "WARNING" in said and "remove by hand any that are gone (mad--par)" in said and "--prune" not in said
    assert after == EDITED or after.startswith("# WARNING: ")


@pytest.mark.parametrize(
    "link",
    [
        "{a: p, b: q, weight: 1, groups: *list}",
        "{a: p, b: q, weight: 1, groups: *name}",
        "{a: p, b: q, weight: 1, <<: *keys}",
        "{a: p, b: q, weight: 1, groups: &own [mine]}\n- {a: q, b: r, weight: 1, groups: *own}",
    ],
)
def test_a_group_is_not_added_through_an_anchor(update, link):
    text = f"x-shared: [&list [mine], &name mine, &keys {{groups: [mine]}}]\nlinks:\n- {link}\n"
    assert update(text, "from,to,cost\np,q,1\n")[0] == text
    sheet = "from,to,cost,groups\np,q,1,duct\n"
    assert "; write " in update(text, sheet, status=2)[1]
    written_out = yaml.safe_dump(json.loads(json.dumps(yaml.safe_load(text))))
    assert links(update(written_out, sheet)[0])[0]["groups"] == ["mine", "duct"]


def test_a_link_that_the_file_cannot_hold_is_refused(update):
    _, said = update("routing: shortest-path\n" + EDITED, SHEET + "ams,osl,-1,,\n", status=2)
    assert "its weight is negative" in said and "; correct that in the file or in the input" in said


def test_like_names_need_exact_names(update, write):
    graph = {"nodes": [{"id": "sw1"}, {"id": "SW1"}], "edges": [{"source": "sw1", "target": "SW1", "weight": 2}]}
    text, flags = "links:\n- {a: sw1, b: core, weight: 1}\n", ["--format", "json"]
    assert "give --exact-names if like names" in update(text, json.dumps(graph), *flags, status=2)[1]
    after, _ = update(text, json.dumps(graph), *flags, "--exact-names")
    assert after == text + "- {a: sw1, b: SW1, weight: 2}\n"


@pytest.mark.parametrize("flag", ["--prune", "--dry-run", "--keep-weights", "--replace-weights"])
def test_a_flag_of_updates_needs_a_file_to_update(update, write, flag):
    assert f"{flag} needs --update TOPOLOGY" in run(write(SHEET, "links.csv"), flag).stderr
    assert update(EDITED, SHEET, flag)[0] == EDITED


def test_columns_that_are_not_kept_are_listed(update, write):
    sheet = "from,to,cost,owner\nams,fra,10,us\n"
    assert 'not kept: "owner"' in run(write(sheet, "links.csv")).stderr
    assert 'not kept: "owner"' in update(EDITED, sheet)[1]


def test_a_workbook_is_read_as_a_list_is(write, tmp_path):
    book, path = openpyxl.Workbook(), write(EDITED)
    for row in SHEET.replace("30", "31").splitlines():
        book.active.append(row.split(","))
    book.save(tmp_path / "links.xlsx")
    assert run(tmp_path / "links.xlsx", "--update", path).exit_code == 0
    assert path.read_text() == EDITED.replace("weight: 30", "weight: 31")


@pytest.mark.parametrize(
    "name",
    ["links.xlsx", "small.gml", "yed-parallel.graphml", "json-state.json", "env-default.clab.yml", "lldp-fqdn.csv"],
)
def test_any_format_gives_back_a_link_that_was_deleted(write, name):
    whole = run(FILES / name, "--weight", "1").stdout
    own = json.dumps({"a": "own", "b": links(whole)[0]["a"], "weight": 5})
    whole = whole.replace("links:\n", f"  own:\nlinks:\n  - {own}\n")
    path = write("".join(whole.splitlines(keepends=True)[:-1]))
    assert run(FILES / name, "--weight", "1", "--update", path).exit_code == 0
    assert path.read_text() == whole
