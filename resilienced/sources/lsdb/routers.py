"""Getting one router's database, within a time and a size."""

import asyncio
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

from resilienced.lsdb.parsers.reader import read_lsdb
from resilienced.lsdb.raw import RawLsdb
from resilienced.sources.lsdb.settings import RouterSettings
from resilienced.sources.snmp.client import Login
from resilienced.support.errors import InputError
from resilienced.support.settings import credential_path
from resilienced.support.text import printable, quote

MAX_DATABASE_BYTES = 64 * 2**20
_NOT_INHERITED = ("NOTIFY_SOCKET", "WATCHDOG_PID", "WATCHDOG_USEC")


class PolledRouter:
    """Building one reads its secrets and finds its program. Everything here raises InputError."""

    def __init__(self, settings: RouterSettings, number: int, timeout_s: float) -> None:
        self._timeout_s, self._directory = timeout_s, settings.directory
        self._login = Login(settings.snmp, "asking a router by SNMP") if settings.snmp else None
        self._command = [str(credential_path(word)) for word in settings.command or ()]
        if settings.snmp:
            self.name = f"snmp://{settings.snmp.address}"
            return
        program = self._command[0]
        self.name = f"router {number} ({printable(Path(program).name)})"  # Its arguments may hold secrets.
        if "\0" in "".join(self._command) or not shutil.which(self._directory / program if "/" in program else program):
            raise InputError(
                f"sources.link_state: {quote(program)} is no program that can be run; install it or give its path, "
                "and make each argument an item of the list"
            )

    async def ask(self) -> RawLsdb:
        try:
            async with asyncio.timeout(self._timeout_s):
                if self._login:
                    async with self._login.client() as session_with:
                        return await session_with(self._login.agent.address).database(MAX_DATABASE_BYTES)
                output = await self._run()
        except TimeoutError:
            remedy = (
                "raise timeout" if self._login else "check that it waits for no password or pager, or raise timeout"
            )
            raise InputError(f"{self.name}: no whole answer within {self._timeout_s:g} s; {remedy}") from None
        return read_lsdb(output, self.name)

    async def _run(self) -> bytes:
        loop, output = asyncio.get_running_loop(), _Output()
        environment = {key: value for key, value in os.environ.items() if key not in _NOT_INHERITED}
        try:
            process, _ = await loop.subprocess_exec(
                lambda: output,
                *self._command,
                stdin=asyncio.subprocess.DEVNULL,
                cwd=self._directory,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"{self.name}: it could not be run ({error.strerror}); check the command") from None
        try:
            await output.is_over.wait()
            if not output.is_too_long:
                await output.has_exited.wait()
        finally:
            if not (output.is_over.is_set() and output.has_exited.is_set()) or output.is_too_long:
                with suppress(OSError):
                    os.killpg(process.get_pid(), signal.SIGKILL)  # With whatever it started.
                with suppress(TimeoutError):
                    await asyncio.wait_for(output.has_exited.wait(), 1)
            process.close()
        if output.is_too_long:
            raise InputError(
                f"{self.name}: it printed over {MAX_DATABASE_BYTES:,} bytes; ask for routers and LANs only"
            )
        if status := process.get_returncode():
            said = (output.errors or b"".join(output.chunks[-1:])).decode(errors="replace").strip().splitlines()
            words = f": {printable(said[-1][:300])}" if said else ""
            raise InputError(f"{self.name}: it ended with status {status}{words}; run it by hand as the daemon's user")
        return b"".join(output.chunks)


class _Output(asyncio.SubprocessProtocol):
    """Standard error is not waited for, since the master connection that ssh may leave behind keeps it open."""

    def __init__(self) -> None:
        self.chunks: list[bytes] = []
        self.errors = b""
        self.is_over, self.has_exited = asyncio.Event(), asyncio.Event()
        self._n_bytes = 0

    @property
    def is_too_long(self) -> bool:
        return self._n_bytes > MAX_DATABASE_BYTES

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        self._n_bytes += len(data)
        if self.is_too_long:
            self.is_over.set()
        elif fd == 1:
            self.chunks.append(data)
        else:
            self.errors = (self.errors + data)[-2000:]

    def pipe_connection_lost(self, fd: int, exc: Exception | None) -> None:
        if fd == 1:
            self.is_over.set()

    def process_exited(self) -> None:
        self.has_exited.set()
