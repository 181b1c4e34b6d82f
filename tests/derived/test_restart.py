import numpy as np
import pytest

from daqd.engine.engine import Engine, warm_up_start
from daqd.times import DAY, MINUTE, parse_time
from tests.support.derived import mast

TIMES = parse_time("2026-06-01") + np.arange(0, 2 * DAY, 5 * MINUTE)


def run(station, columns, since=0, **options):
    engine = Engine(station, **options)
    engine.add(
        "box", TIMES[since <= TIMES], {name: column[since <= TIMES] for name, column in columns.items()}
    )
    step = engine.finish()
    return step.records, [event for event in step.events if event.source == "bora"]


@pytest.mark.parametrize("hour", [10, 36])
def test_the_days_sunshine_and_a_long_episode_survive_a_restart(tmp_path, hour):
    station = mast(
        tmp_path,
        "ws ghi",
        "bora: {type: episode, table: min10, speed: ws, min_coverage: 0}",
        "sun: {type: solar, table: day, irradiance: ghi, min_coverage: 0}",
        site="latitude: 46, longitude: 14",
        tables="{min10: {every: 10m}, day: {every: 1d}}",
    )
    random = np.random.default_rng(1)
    columns = {"ws": random.uniform(11, 15, len(TIMES)), "ghi": random.uniform(0, 99, len(TIMES))}
    columns["ws"][-20:] = 1
    records, events = run(station, columns)
    assert [event.kind for event in events] == ["episode_candidate", "episode_confirmed", "episode_ended"]

    stop = int(TIMES[12 * hour])
    stored = [record for record in records if record.end <= stop]
    resume = {"day": int(TIMES[0])} | {record.table: record.end for record in stored}
    later = run(
        station,
        columns,
        warm_up_start(station, resume),
        resume=resume,
        recent=lambda table: (record for record in reversed(stored) if record.table == table),
    )
    assert later == (records[len(stored) :], [event for event in events if event.time > stop])
    assert later[0][-1].values["sun"]["sunshine"] > 0
