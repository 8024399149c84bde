import pytest

from resilienced.support.text import parse_duration


def test_durations():
    assert [parse_duration(text) for text in ("90", 1.5, "1h30m", "2D", "250ms")] == [90, 1.5, 5400, 172800, 0.25]
    for text in ("", "0", "1h30", "2 weeks", "nan", "1e99", True):
        with pytest.raises(ValueError, match="not a duration"):
            parse_duration(text)
