"""Run long Python work in a child process, where it cannot hold the event loop's GIL.

The handler, each request and each answer are pickled over the child's standard input and output.
"""

import asyncio
import ctypes
import gc
import os
import pickle
import select
import signal
import sys
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from subprocess import PIPE, Popen, TimeoutExpired
from typing import Generic, Self, TypeVar

from resilienced.support.errors import InputError

Request = TypeVar("Request")
Answer = TypeVar("Answer")

_PR_SET_PDEATHSIG = 1
_prctl = getattr(ctypes.CDLL(None), "prctl", None)


def die_with_parent() -> None:
    """Have Linux kill this process when the thread that started it ends. Give this as a command's `preexec_fn`."""
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


class ChildProcess(Generic[Request, Answer]):
    """A process that answers one request at a time with `handler`, inside `async with`.

    Tasks that the handler starts go on between requests. At the end they have `stop_within_s` to clean up,
    even if the daemon was killed.
    """

    def __init__(self, handler: Callable[[Request], Awaitable[Answer]], stop_within_s: float = 0) -> None:
        self._unsent: list[object] = [handler]
        self._stop_within_s = stop_within_s

    async def __aenter__(self) -> Self:
        command = [sys.executable, "-P", "-m", __name__, str(self._stop_within_s)]
        self._child = await asyncio.to_thread(lambda: Popen(command, stdin=PIPE, stdout=PIPE, start_new_session=True))
        return self

    async def __aexit__(self, *_: object) -> None:
        self._child.terminate()
        await asyncio.to_thread(self._reap)

    def _reap(self) -> None:
        with suppress(TimeoutExpired):
            self._child.wait(self._stop_within_s)
        with suppress(OSError), self._child:
            self._child.kill()

    async def call(self, request: Request) -> Answer:
        """Return the handler's answer, or raise its InputError. Raises ChildProcessError if the process has died."""
        messages, self._unsent = [*self._unsent, request], []
        answer = await asyncio.to_thread(self._exchange, messages)
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _exchange(self, messages: list[object]) -> Answer | InputError:
        assert self._child.stdin and self._child.stdout
        try:
            for message in messages:
                pickle.dump(message, self._child.stdin, protocol=5)
            self._child.stdin.flush()
            answer: Answer | InputError = pickle.load(self._child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._child.kill()
            raise ChildProcessError(f"status {self._child.wait()}") from None
        return answer


async def _answer_requests() -> None:
    loop, has_request = asyncio.get_running_loop(), asyncio.Event()
    handler = pickle.load(sys.stdin.buffer)
    while True:
        gc.disable()  # The work makes many objects and few cycles.
        try:
            answer = await handler(pickle.load(sys.stdin.buffer))
        except InputError as error:
            answer = error
        pickle.dump(answer, sys.stdout.buffer, protocol=5)
        sys.stdout.buffer.flush()
        gc.enable()
        has_request.clear()
        loop.add_reader(sys.stdin, has_request.set)
        await has_request.wait()
        loop.remove_reader(sys.stdin)


async def _serve_until_stopped() -> None:
    serving = asyncio.create_task(_answer_requests())
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, serving.cancel)
    try:
        await serving
    finally:
        # systemd and the daemon both signal us, and the loop closes its pipe before it stops writing signals to it.
        signal.set_wakeup_fd(-1)


def _end_with_parent(stop_within_s: float) -> None:
    """Wait for the daemon's end of standard input to close, and then stop as the daemon would have stopped us."""
    hang_up = select.poll()
    hang_up.register(sys.stdin, select.POLLHUP)
    hang_up.poll()
    os.kill(os.getpid(), signal.SIGTERM)
    threading.Event().wait(stop_within_s)
    os._exit(0)


if __name__ == "__main__":
    with suppress(OSError):
        os.nice(10)
    threading.Thread(target=_end_with_parent, args=[float(sys.argv[1])], daemon=True).start()
    # Each of these means that the daemon is stopping, or has died.
    with suppress(asyncio.CancelledError, EOFError, BrokenPipeError, pickle.UnpicklingError):
        asyncio.run(_serve_until_stopped())
    os._exit(0)  # Python would try again to flush an answer that nobody is left to read.
