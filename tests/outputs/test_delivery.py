"""The loop that all outputs share."""

import tracemalloc

from daqd.outputs import delivery, files
from tests.support.outputs import Bench
from tests.support.waiting import until


async def test_memory_is_flat_over_a_long_outage_and_its_backlog(tmp_path, monkeypatch):
    far_end = {"up": False, "tries": 0, "last": 0}

    def write(_, batch):
        far_end["tries"] += 1
        if not far_end["up"]:
            raise delivery.Unavailable("down")
        for _, record, _ in batch:
            assert record.values["ws"]["mean"] == far_end["last"] + 1
            far_end["last"] += 1
        return []

    async def peak_of_outage(minutes):
        far_end.update(up=False, tries=0)
        for minute in minutes[::100]:
            bench.add_minutes(range(minute, minute + 100))
        await until(lambda: far_end["tries"] > len(minutes) / 10)
        far_end["up"] = True
        await bench.delivered()
        return tracemalloc.get_traced_memory()[1]

    monkeypatch.setattr(files.DailyFiles, "write", write)
    monkeypatch.setattr(delivery, "LONGEST_PAUSE", 0)
    async with Bench(tmp_path, {"type": "files", "path": "unused"}).running() as bench:
        tracemalloc.start()
        try:
            short, long = await peak_of_outage(range(1, 801)), await peak_of_outage(range(801, 5601))
        finally:
            tracemalloc.stop()
    assert far_end["last"] == 5600
    assert long < 2 * short
