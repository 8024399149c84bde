"""Output is parsed by its structure, so a TLV or a line that is not known never alters one that is."""

from pathlib import Path

from routed import read

CASES = Path(__file__).parent / "cases"


def test_the_addresses_of_an_srlg_are_not_given_to_the_neighbour_above_it():
    database = read((CASES / "isis-srlg.txt").read_text())
    assert [(each.a.address, each.b.address) for each in database.adjacencies] == [
        ("10.0.12.1", "10.0.12.2"),
        ("10.0.13.1", "10.0.13.3"),
        ("10.0.23.2", "10.0.23.3"),
    ]
    assert database.tally.notes() == []
