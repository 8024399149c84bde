"""The log: JSON lines on standard output, or plain lines when that is a terminal."""

import logging
import os
import select
import threading
import time
from collections import deque
from collections.abc import MutableMapping
from typing import Any

import structlog

from resilienced.api_types.reports import Report
from resilienced.support.jsontext import encode
from resilienced.support.text import printable, timestamp

MAX_BACKLOG_BYTES = 16 * 2**20
_COLOURS = {"warning": "33", "error": "31", "critical": "1;31"}

log = structlog.get_logger()


class LogSink:
    """Writes lines at once while the reader keeps up, and from a bounded backlog when it does not.

    A stalled journal or a paused terminal must not stop the daemon.
    """

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.render = _as_text if os.isatty(descriptor) else _as_json
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLOUT)
        self._backlog: deque[bytes] = deque()
        self._n_bytes = 0
        self._changed = threading.Condition()
        self.n_dropped = 0
        threading.Thread(target=self._catch_up, name="log", daemon=True).start()

    def msg(self, text: str) -> None:
        line = text.encode() + b"\n"
        with self._changed:
            if not self._backlog and len(line) <= select.PIPE_BUF and self._poll.poll(0):
                self._write(line)
            elif self._n_bytes + len(line) > MAX_BACKLOG_BYTES:
                self.n_dropped += 1
            else:
                self._backlog.append(line)
                self._n_bytes += len(line)
                self._changed.notify_all()

    debug = info = warning = error = critical = msg

    def log_report(self, report: Report) -> None:
        """Log a report without going through structlog, since its event's reply waits for this."""
        self.msg(self.render(None, _level_of(report), {**report, "event": f"{report['kind']}_report"}))

    def _write(self, line: bytes) -> None:
        try:
            while line:
                line = line[os.write(self._descriptor, line) :]
        except OSError:
            self.n_dropped += 1

    def _catch_up(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._backlog)
            select.select([], [self._descriptor], [])
            self._write(self._backlog[0])
            with self._changed:
                self._n_bytes -= len(self._backlog.popleft())
                self._changed.notify_all()

    def flush(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._backlog, timeout_s)


def _as_json(_logger: object, level: str, entry: MutableMapping[str, Any]) -> str:
    return encode({"time": entry.get("time") or timestamp(time.time()), "level": level, **entry})


def _as_text(_logger: object, level: str, entry: MutableMapping[str, Any]) -> str:
    label = f"{level:<7}"
    if level in _COLOURS and not os.environ.get("NO_COLOR"):
        label = f"\x1b[{_COLOURS[level]}m{label}\x1b[0m"
    source = f" [{entry['source']}]" if "seq" in entry and "source" in entry else ""
    lines = [f"{entry.get('message', entry['event'])}{source}", *entry.get("errors", ())]
    lines += entry.get("exception", "").splitlines()
    return f"{timestamp(time.time())} {label} " + "\n    ".join(map(printable, lines))


class _LibraryLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        # A malformed request is answered with 400. Its exception quotes the request, token and all.
        if not type(error).__module__.startswith("aiohttp.http_exceptions"):
            log.error("library_error", message=record.getMessage(), library=record.name, exc_info=error)


def start_logging(descriptor: int = 1) -> LogSink:
    sink = LogSink(descriptor)
    structlog.configure(
        processors=[structlog.processors.format_exc_info, sink.render],
        logger_factory=lambda *_: sink,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_LibraryLog()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    return sink


def _level_of(report: Report) -> str:
    if report["kind"] != "link":
        return "warning" if report["unprotected"] or report.get("cut_off") or "state_lost" in report else "info"
    if report["outcome"] == "partitioned":
        return "error" if report["state"] == "down" else "warning"
    return "warning" if report["state"] == "down" else "info"
