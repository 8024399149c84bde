import asyncio

from resilienced.daemon import supervision
from resilienced.sources.context import SourceContext


def test_a_source_that_dies_is_restarted(monkeypatch):
    monkeypatch.setattr(supervision, "_FIRST_PAUSE_S", 0)

    async def scenario():
        context, errors, recovered = SourceContext("flaky", None), [], asyncio.Event()

        class Flaky:
            async def run(self, context):
                errors.append(context.error)
                if len(errors) < 3:
                    raise KeyError("a bug")
                context.note_healthy()
                recovered.set()
                await asyncio.Event().wait()

        task = asyncio.create_task(supervision.supervise_source(Flaky(), context))
        await asyncio.wait_for(recovered.wait(), 30)
        task.cancel()
        return errors, context.health()

    errors, health = asyncio.run(scenario())
    assert errors == [None, "'a bug'", "'a bug'"] and (health["healthy"], health["restarts"]) == (True, 2)
