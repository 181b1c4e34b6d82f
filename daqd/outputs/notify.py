"""The notify output: tells people of the station's alarms and problems."""

import asyncio

from daqd.config.outputs import NotifyOutput
from daqd.measurements.records import Event
from daqd.outputs.delivery import Batch, Delivery
from daqd.outputs.notices import LATELY
from daqd.outputs.notifier import Notifier, by_part
from daqd.outputs.refused import Refusal
from daqd.outputs.tasks import run_until_one_ends

LOOK_EVERY = 2.0
"""In seconds."""


async def run(settings: NotifyOutput, delivery: Delivery) -> None:
    hub, station = delivery.hub, delivery.hub.station
    path = station.storage.path / f"notified-{delivery.name}.json"
    notifier = await delivery.worker.call(Notifier, settings, path, hub.now)

    async def note_alarms(batch: Batch) -> list[Refusal]:
        events = [entry.item for entry in batch if isinstance(entry.item, Event)]
        tables = {name: derived.table for name, derived in station.derived.items()}
        wanted = [one for one in events if not settings.tables or tables.get(one.source) in settings.tables]
        notifier.note_events(station.site.id, wanted)
        await notifier.save()
        return []

    async def note_problems() -> None:
        started = hub.now()
        while True:
            await asyncio.sleep(LOOK_EVERY)
            problems = by_part(hub.snapshot()["problems"])
            problems.pop(f"output:{delivery.name}", None)
            notifier.note_problems(station.site.id, "problem", problems, started)
            await notifier.save()
            delivery.unsteady = notifier.problem is not None
            if notifier.problem:
                delivery.note_problem(notifier.problem)
            else:
                delivery.note_success()

    await delivery.load(since=hub.now() - LATELY)
    # `daqd reprocess` runs the outputs too, and knows nothing of the daemon's problems.
    daemon_only = [note_problems(), notifier.run()] if "process" in hub.health else []
    await run_until_one_ends(delivery.run(note_alarms), *daemon_only)
