"""Long runs of one character are passed once. A pattern that went back over them would outlast the runner's timeout."""

from contextlib import suppress

import pytest
from platforms import PLATFORMS
from routed import Network, Wire, capture, imported

from resilienced import InputError
from resilienced.importers.numbers import as_speed, decimal_mark
from resilienced.importers.update import yaml_editor

RUN = 2**21
SPACES = " " * RUN


@pytest.mark.parametrize("start", ["1", "r1.00-00"])
def test_a_padded_line_above_an_isis_database_is_passed_over(start):
    database = capture("before", "isis")
    assert imported(f"{start}{SPACES}0x\n{database}") == imported(database)


@pytest.mark.parametrize("form", [Network.cisco, Network.junos, *PLATFORMS], ids=lambda form: form.__name__)
def test_a_padded_line_of_a_database_does_not_stall_its_parser(form):
    text = form(Network(Wire(1, {1: 10, 2: 10})))
    for line in set(text.splitlines()):
        with suppress(InputError):
            padded = imported(text.replace(f"{line}\n", f"{line}{SPACES}\n{line[:16]}{SPACES}-x\n", 1))
            assert "links:" in padded


def test_a_long_row_of_digits_has_no_say_in_the_decimal_mark():
    assert decimal_mark(["9" * RUN, "1,5"], commas_likely=False) == ","


def test_a_speed_with_a_long_gap_is_refused():
    assert as_speed(f"1G{SPACES}+{SPACES}1G") == (2e9, True)
    with pytest.raises(ValueError, match="is not a speed"):
        as_speed(f"1{SPACES}G")


def test_a_long_gap_before_a_closing_bracket_is_not_the_end_of_a_line():
    assert not yaml_editor._NOTHING_MORE.match(f"{SPACES}]\n")
