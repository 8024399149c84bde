"""Fetch one router's LSDB, by SNMP or from a command, within limits of time and size."""

import asyncio
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

from resilienced.lsdb.areas import select_instance
from resilienced.lsdb.parsers.reader import read_lsdb
from resilienced.lsdb.raw import RawLsdb
from resilienced.sources.lsdb.settings import RouterSettings
from resilienced.sources.snmp.client import SnmpCredentials
from resilienced.support.child_process import die_with_parent
from resilienced.support.errors import InputError
from resilienced.support.settings import credential_path
from resilienced.support.text import printable, quote

MAX_DATABASE_BYTES = 64 * 2**20
_NOT_INHERITED = ("NOTIFY_SOCKET", "WATCHDOG_PID", "WATCHDOG_USEC")


class PolledRouter:
    """A router to poll. The constructor reads its secrets and finds its command, and raises InputError if it cannot."""

    def __init__(self, settings: RouterSettings, number: int, timeout_s: float) -> None:
        self._timeout_s, self._directory = timeout_s, settings.directory
        self._instance = settings.instance
        self._login = SnmpCredentials(settings.snmp, "asking a router by SNMP") if settings.snmp else None
        self._command = [str(credential_path(word)) for word in settings.command or ()]
        if settings.snmp:
            self.name = f"snmp://{settings.snmp.address}"
            return
        program = self._command[0]
        self.name = f"router {number} ({printable(Path(program).name)})"  # Its arguments may hold secrets.
        if "\0" in "".join(self._command) or not shutil.which(self._directory / program if "/" in program else program):
            remedy = "install it or give its path, and make each argument an item of the list"
            raise InputError.at("sources.link_state", f"{quote(program)} is no program that can be run", remedy)

    async def fetch(self) -> RawLsdb:
        """Fetch and parse the router's LSDB. Raises InputError."""
        try:
            async with asyncio.timeout(self._timeout_s):
                if self._login:
                    async with self._login.client() as open_session:
                        return await open_session(self._login.agent.address).read_lsdb(MAX_DATABASE_BYTES)
                output = await self._run()
        except TimeoutError:
            check = "" if self._login else "check that it waits for no password or pager, or "
            cause = f"no whole answer within {self._timeout_s:g} s"
            raise InputError.at(self.name, cause, f"{check}raise timeout") from None
        raw = read_lsdb(output, self.name)
        raw.is_from_command = True
        return select_instance(raw, self._instance)

    async def _run(self) -> bytes:
        loop, output = asyncio.get_running_loop(), _CommandOutput()
        environment = {key: value for key, value in os.environ.items() if key not in _NOT_INHERITED}
        try:
            process, _ = await loop.subprocess_exec(
                lambda: output,
                *self._command,
                stdin=asyncio.subprocess.DEVNULL,
                cwd=self._directory,
                env=environment,
                start_new_session=True,
                preexec_fn=die_with_parent,
            )
        except OSError as error:
            raise InputError.at(self.name, f"it could not be run ({error.strerror})", "check the command") from None
        try:
            await output.is_closed.wait()
            if not output.is_too_long:
                await output.has_exited.wait()
        finally:
            if not (output.is_closed.is_set() and output.has_exited.is_set()) or output.is_too_long:
                with suppress(OSError):
                    os.killpg(process.get_pid(), signal.SIGKILL)  # This also kills its children.
                with suppress(TimeoutError):
                    await asyncio.wait_for(output.has_exited.wait(), 1)
            process.close()
        if output.is_too_long:
            cause = f"it printed over {MAX_DATABASE_BYTES:,} bytes"
            raise InputError.at(self.name, cause, "ask for routers and LANs only")
        if status := process.get_returncode():
            lines = (output.errors or b"".join(output.chunks[-1:])).decode(errors="replace").strip().splitlines()
            cause = f"it ended with status {status}" + (f": {printable(lines[-1][:300])}" if lines else "")
            raise InputError.at(self.name, cause, "run it by hand as the daemon's user")
        return b"".join(output.chunks)


class _CommandOutput(asyncio.SubprocessProtocol):
    """Collects a command's output, and the end of its standard error.

    Nothing waits for standard error to close, since a master connection that ssh leaves behind keeps it open.
    """

    def __init__(self) -> None:
        self.chunks: list[bytes] = []
        self.errors = b""
        self.is_closed, self.has_exited = asyncio.Event(), asyncio.Event()
        self._n_bytes = 0

    @property
    def is_too_long(self) -> bool:
        return self._n_bytes > MAX_DATABASE_BYTES

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        self._n_bytes += len(data)
        if self.is_too_long:
            self.is_closed.set()
        elif fd == 1:
            self.chunks.append(data)
        else:
            self.errors = (self.errors + data)[-2000:]

    def pipe_connection_lost(self, fd: int, exc: Exception | None) -> None:
        if fd == 1:
            self.is_closed.set()

    def process_exited(self) -> None:
        self.has_exited.set()
