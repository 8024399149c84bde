"""Whatever a release offered, every later one offers. A record is never edited."""

from pathlib import Path

from offered import offered

RECORDS = sorted(Path(__file__).parent.glob("offered-*.txt"))


def test_nothing_that_a_release_offered_is_gone(tmp_path):
    assert RECORDS
    now = offered(tmp_path)
    for record in RECORDS:
        assert [line for line in record.read_text().splitlines() if line not in now] == [], record.name
