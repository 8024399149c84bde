"""Keep sources and outputs running: one that dies is started again, after a growing pause."""

import time
from collections.abc import Awaitable, Callable

import structlog

from resilienced.outputs.delivery import Output
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.sources.context import Source, SourceContext
from resilienced.support.backoff import LONGEST_PAUSE_S, Backoff
from resilienced.support.errors import InputError

_FIRST_PAUSE_S = 0.5
log = structlog.get_logger()


async def _keep_running(run: Callable[[], Awaitable[None]], note_death: Callable[[Exception], None]) -> None:
    backoff = Backoff(_FIRST_PAUSE_S)
    while True:
        started_s = time.monotonic()
        try:
            await run()
            raise RuntimeError("it ended by itself")
        except Exception as error:
            note_death(error)
        if time.monotonic() - started_s > LONGEST_PAUSE_S:
            backoff.reset()
        await backoff.pause()


async def supervise_source(source: Source, context: SourceContext) -> None:
    def note_death(error: Exception) -> None:
        if not isinstance(error, InputError):
            log.error("source_died", message=f"source {context.name} died, and will be restarted", exc_info=error)
        elif not context.started.is_set():
            raise error
        context.n_restarts += 1
        context.note_failure(str(error) or repr(error))

    await _keep_running(lambda: source.run(context), note_death)


async def supervise_output(output: Output, incidents: IncidentTracker) -> None:
    def note_death(error: Exception) -> None:
        log.error("output_died", message="an output died, and will be restarted", exc_info=error)
        for delivery in output.deliveries:
            delivery.error = str(error) or repr(error)

    await _keep_running(lambda: output.run(incidents), note_death)
