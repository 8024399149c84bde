"""Long runs of one character are passed once. A pattern that went back over them would outlast the runner's timeout."""

import pytest
from routed import capture, imported

from resilienced.importers.numbers import as_speed, decimal_mark
from resilienced.importers.update import yaml_editor
from resilienced.lsdb.parsers import ospf_text

RUN = 2**21
SPACES = " " * RUN


@pytest.mark.parametrize("start", ["1", "r1.00-00"])
def test_a_padded_line_above_an_isis_database_is_passed_over(start):
    database = capture("before", "isis")
    assert imported(f"{start}{SPACES}0x\n{database}") == imported(database)


@pytest.mark.parametrize(
    ("pattern", "start"),
    [
        (ospf_text._JUNOS_LSA, "\nRouter"),
        (ospf_text._IDENTITY, "Link State ID: 192.0.2.1"),
        (ospf_text._IDENTITY, "Link State ID: 192.0.2.1\n Advertising Router: 192.0.2.1"),
        (ospf_text._LINK, "Link connected to: Stub Network"),
    ],
    ids=["junos", "id", "router", "link"],
)
def test_a_padded_line_of_an_lsa_that_is_cut_short_is_not_read(pattern, start):
    assert not pattern.search(f"{start}{SPACES}\nr1#")


def test_a_long_row_of_digits_has_no_say_in_the_decimal_mark():
    assert decimal_mark(["9" * RUN, "1,5"], commas_likely=False) == ","


def test_a_speed_with_a_long_gap_is_refused():
    assert as_speed(f"1G{SPACES}+{SPACES}1G") == (2e9, True)
    with pytest.raises(ValueError, match="is not a speed"):
        as_speed(f"1{SPACES}G")


def test_a_long_gap_before_a_closing_bracket_is_not_the_end_of_a_line():
    assert not yaml_editor._NOTHING_MORE.match(f"{SPACES}]\n")
