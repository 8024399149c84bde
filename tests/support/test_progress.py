import io
import sys

from resilienced.support import progress


def test_progress_shows_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(progress, "_SHOW_AFTER_S", -1)
    monkeypatch.setenv("TERM", "xterm")
    for terminal in (True, False):
        stream = io.StringIO()
        stream.isatty = lambda answer=terminal: answer
        monkeypatch.setattr(sys, "stderr", stream)
        with progress.progress_bar("Loading [x]") as advance:
            advance(0.5)
        assert ("Loading [x]" in stream.getvalue()) == terminal
