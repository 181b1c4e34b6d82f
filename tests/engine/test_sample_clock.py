"""A sample's time is when it was taken, however its frame was delayed."""

import random

import numpy as np
import pytest
from pytest import approx

from daqd.engine.engine import Engine, warm_up_start
from daqd.measurements.readings import Mark, Reading
from daqd.times import MINUTE, SECOND
from tests.support.engine import START, box_station, flagged, reading, replay, series
from tests.support.files import make_station
from tests.support.links import Link, Trial

CUP = "x: {from: box.a, quantity: wind_speed, counter: true, calibration: {slope: 0.1}}"
SPEED = "x: {from: box.a, quantity: wind_speed}"
BOTH = """
    cup: {from: box.a, quantity: wind_speed, counter: true, calibration: {slope: 0.01}}
    ws: {from: box.b, quantity: wind_speed}
"""


def any_link(seed):
    chance = random.Random(seed)
    return Link(
        delay=chance.uniform(0, 0.2),
        jitter=chance.uniform(0, 0.3),
        stalls=chance.choice([0, 0.002, 0.01]),
        longest_stall=chance.choice([3, 10, 40]),
        loss=chance.choice([0, 0.001, 0.01]),
        drift=chance.uniform(-0.01, 0.01),
    )


def sonic(folder, every, sequence=""):
    driver = f'{{protocol: text, separator: ",", fields: [a, b, c], {sequence}}}'
    text = f"""
        station: {{id: test}}
        instruments: {{box: {{every: {every}, driver: {driver}}}}}
        channels: {{x: {{from: box.b}}}}
    """
    return make_station(folder, text)


def minutes(station, frames, channel="x"):
    """`frames` are (seconds, value)."""
    records = replay(station, [reading(station, *frame) for frame in frames]).records
    return [record.values[channel] for record in records]


def test_known_wind_comes_through_delay_bursts_loss_and_drift(tmp_path):
    station = box_station(tmp_path, BOTH, tables="{min10: {every: 10m}}")
    said_timing = []
    for seed in range(30):
        trial = Trial(any_link(seed), seed, 2420)
        for record in replay(station, trial.readings).records:
            for name, fields in record.values.items() if START < record.end <= START + 40 * MINUTE else ():
                said_timing.append("timing" in fields["flags"])
                if not said_timing[-1]:
                    mean, ti, gust = trial.truth(record, counted=name == "cup")
                    assert fields["mean"] == approx(mean, rel=0.002), (seed, name)
                    assert fields["ti"] == approx(ti, abs=0.005), (seed, name)
                    assert fields["gust"] == approx(gust, rel=0.02), (seed, name)
    assert len(said_timing) == 240 and np.mean(said_timing) < 0.01


@pytest.mark.parametrize("seed", range(6))
def test_bunches_of_any_size_from_the_first_frame_on(tmp_path, seed):
    trial = Trial(Link(delay=0.02, drift=any_link(seed).drift, bunch=4), seed, 1250)
    for record in replay(box_station(tmp_path, BOTH, tables="{t: {every: 10m}}"), trial.readings).records[:2]:
        for name, fields in record.values.items():
            mean, _, gust = trial.truth(record, counted=name == "cup")
            assert fields["flags"] == []
            assert (fields["mean"], fields["gust"]) == (approx(mean, rel=0.002), approx(gust, rel=0.02))


@pytest.mark.parametrize("seed", range(8))
def test_neither_batches_nor_the_times_of_asking_change_a_sample(tmp_path, seed):
    every = (1, 0.25, 0.05, 5)[seed % 4]
    station = box_station(tmp_path, BOTH, every=f"{every}s", tables="{t: {every: 10s}}")
    link = any_link(seed)._replace(stalls=0.02, loss=0.03, longest_stall=min(60 * every, 60))
    entries = Trial(link, seed, 400 * every, every).readings
    entries.insert(200, Mark(entries[200].time, "start"))
    whole = replay(station, entries)
    chance, engine, steps, first = random.Random(seed), Engine(station), [], 0
    while first < len(entries):
        last = first + chance.choice([1, 1, 1, 2, 9])
        engine.feed(entries[first:last])
        if last < len(entries):
            steps.append(engine.advance(chance.randint(entries[last - 1].time, entries[last].time)))
        first = last
    steps.append(engine.finish())
    assert {value for step in steps for value in step.live(True)} == set(whole.live(True))
    assert [record for step in steps for record in step.records] == whole.records


@pytest.mark.parametrize("link", [*map(any_link, range(3)), Link(delay=0.002, drift=0.003)])
def test_a_restart_comes_to_the_same_records(tmp_path, link):
    station = box_station(tmp_path, BOTH.replace("speed", "speed, qc: {stuck: false}"))
    entries = Trial(link, 1, 3600).readings
    stored = {"min1": START + 49 * MINUTE}
    since = warm_up_start(station, stored)
    assert since > START
    rebuilt = replay(station, [entry for entry in entries if entry.time >= since], resume=stored)
    assert rebuilt.records == replay(station, entries, resume=stored).records


@pytest.mark.parametrize(
    "arrival",
    [
        lambda n: n + 0.4 * (n % 10 == 5),
        lambda n: n + (1 if n % 2 == 0 else 0.001),
        lambda n: n + (-n % 5) * 0.999,
        lambda n: max(n, 100.2 + n / 10000) if n >= 75 else n,
        lambda n: max(n, 70 + (n - 62) / 3) if n >= 62 else n,
        lambda n: n + 0.5 * (n > 80),
        lambda n: n + 2 * (n > 80),
        lambda n: n + 2 * (n < 80) + max(0, 83 - n) * (n >= 80) * 0.9,
    ],
    ids=["one late", "pairs", "fives", "stall", "slow drain", "longer", "longer by periods", "shorter"],
)
def test_delay_adds_no_turbulence_to_a_cups_count(tmp_path, arrival):
    for fields in minutes(box_station(tmp_path, CUP), [(arrival(n), 100 * n) for n in range(185)])[:3]:
        assert (fields["mean"], fields["gust"], fields["max"]) == approx((10, 10, 10), rel=0.002)
        assert fields["ti"] < 0.002 and fields["flags"] == []


def test_a_real_gust_survives_inside_a_burst(tmp_path):
    counts = np.cumsum([180 if 80 <= n < 83 else 100 for n in range(180)]).tolist()
    frames = [(max(n, 90.3 + n / 10000) if n >= 75 else n, count) for n, count in enumerate(counts)]
    fields = minutes(box_station(tmp_path, CUP), frames)[1]
    assert (fields["mean"], fields["gust"]) == approx((10.4, 18))


@pytest.mark.parametrize("lost", [[84], [77, 81, 84, 88]])
def test_the_count_shows_which_frames_of_a_burst_were_lost(tmp_path, lost):
    frames = [(max(n, 90.3 + n / 10000) if n >= 75 else n, 100 * n) for n in range(180) if n not in lost]
    fields = minutes(box_station(tmp_path, CUP), frames)[1]
    assert (fields["min"], fields["max"], fields["n"], fields["coverage"]) == (10, 10, 60 - len(lost), 1)


def test_a_frame_that_comes_twice_is_no_lull(tmp_path):
    frames = sorted([*((n, 100 * n) for n in range(180)), (80.01, 8000)])
    fields = minutes(box_station(tmp_path, CUP), frames)[1]
    assert (fields["mean"], fields["min"]) == approx((10, 10), rel=0.002)


def stalled(seconds):
    """15 m/s for two minutes and then 5 m/s, of which the first's last seconds come after them."""
    return [
        (max(n, 120.2 + n / 10000) if n >= 120 - seconds else n, 15 if n < 120 else 5) for n in range(180)
    ]


def test_a_backlog_goes_back_to_its_own_minute(tmp_path):
    found = minutes(box_station(tmp_path, SPEED), stalled(25))
    assert [(each["mean"], each["n"], each["flags"]) for each in found] == [(15, 60, [])] * 2 + [(5, 60, [])]


def test_a_backlog_that_is_too_old_is_kept_out_and_flagged(tmp_path):
    last = minutes(box_station(tmp_path, SPEED), stalled(100))[-1]
    assert (last["mean"], last["n"], last["flags"]) == (5, 60, ["timing"])
    assert "gust" not in last


def test_more_frames_than_the_time_can_hold_are_flagged(tmp_path):
    station = box_station(tmp_path, CUP)
    times = sorted([*range(240), *(70.1 + n / 1000 for n in range(25))])
    step = replay(station, [reading(station, time, 100 * n) for n, time in enumerate(times)])
    assert flagged(step, "timing") == [2]
    assert step.records[1].values["x"].keys() == {"mean", "n", "coverage", "flags"}


def test_a_record_waits_for_what_is_owed_but_not_for_ever(tmp_path):
    station = box_station(tmp_path, SPEED)
    engine = Engine(station)
    engine.feed(series(station, [5] * 50))
    assert engine.advance(START + 110 * SECOND).records == []
    assert len(engine.advance(START + 111 * SECOND).records) == 1


def test_nothing_is_owed_once_the_daemon_has_stopped(tmp_path):
    station = box_station(tmp_path, SPEED)
    engine = Engine(station)
    engine.feed([*series(station, [5] * 50), Mark(START + MINUTE, "stop")])
    assert len(engine.advance(START + MINUTE).records) == 1


def test_a_frame_that_is_somewhat_late_is_shown_at_once(tmp_path):
    station = box_station(tmp_path, CUP)
    engine = Engine(station)
    for n in range(40):
        engine.feed([frame := reading(station, n + 0.6 * (n % 10 == 9), 100 * n)])
        shown = [live.value for live in engine.advance(frame.time).live(True)]
        assert shown == [10] or n < 9


@pytest.mark.parametrize("period", [0.05, 0.25, 0.9, 1.2, 2.3])
def test_an_instrument_at_another_rate_than_every_keeps_its_arrival_times(tmp_path, period):
    frames = [(n * period, round(100 * n * period, 6)) for n in range(round(180 / period))]
    fields = minutes(box_station(tmp_path, CUP), frames)[1]
    assert (fields["mean"], fields["max"], fields["flags"]) == (approx(10), approx(10), [])


def test_a_faster_instrument_is_no_burst_after_an_outage(tmp_path):
    frames = [(n / 4, 5) for n in range(2400) if not 200 < n < 1200]
    assert not any("timing" in fields["flags"] for fields in minutes(box_station(tmp_path, SPEED), frames))


@pytest.mark.parametrize("rate", [10, 20, 100])
@pytest.mark.parametrize("sequence", ["", "sequence: {field: c, wrap: 64}"])
def test_a_sonics_samples_are_evenly_timed(tmp_path, rate, sequence):
    link = Link(delay=0.005, packets=0.016, stalls=0.1 / rate, longest_stall=3, drift=0.004)
    trial = Trial(link._replace(loss=0.01) if sequence else link, rate, 120, 1 / rate)
    live = replay(sonic(tmp_path, f"{1 / rate}s", sequence), trial.readings).live(True)
    errors = (np.array([value.time for value in live]) - START) / SECOND - trial.taken[trial.kept]
    errors = errors[
        10 * rate : -4 * rate
    ]  # before the line is found, and in a stall that never ends, it cannot know
    assert not any(value.flags for value in live)
    assert abs(errors).max() < 0.02
    assert np.quantile(abs(np.diff(errors)), 0.99) < 0.1 / rate


@pytest.mark.parametrize(
    "link",
    [Link(0.03, stalls=0.001, longest_stall=30, loss=0.01, drift=-0.008), Link(0.01, drift=0.005, bunch=40)],
    ids=["stalls longer than the numbers tell", "bunches"],
)
def test_a_numbered_sonic_keeps_all_its_samples_in_order(tmp_path, link):
    trial = Trial(link, 1, 180, 0.05)
    step = replay(sonic(tmp_path, "50ms", "sequence: {field: c, wrap: 64}"), trial.readings)
    ((_, samples),) = step.samples()
    assert samples.values[:, 0].tolist() == trial.speeds[trial.kept].tolist()
    assert (np.diff(samples.times) > 0).all() and not samples.flags.any()
    assert np.median(abs((samples.times - START) / SECOND - trial.taken[trial.kept])) < 0.05


def test_an_instruments_own_time_places_frames_that_it_sends_unevenly(tmp_path):
    station = sonic(tmp_path, "1s", "sequence: {field: c, tick: 1ms, wrap: 65536}")
    chance = np.random.default_rng(1)
    taken = chance.integers(200, 2500, 200).cumsum()
    arrivals = Link(delay=0.02, stalls=0.05).arrivals(taken / 1000, chance)
    frames = [reading(station, at, 0, 5, ms % 65536) for at, ms in zip(arrivals, taken, strict=True)]
    times = [(value.time - START) / 1000 for value in replay(station, frames).live(True)]
    assert times[20:] == approx(taken[20:].tolist(), abs=40)


def test_other_sentences_between_the_winds_are_no_burst(tmp_path):
    text = """
        station: {id: test}
        instruments: {box: {driver: vaisala-wxt, every: 1s}}
        channels:
          t: {from: box.temperature, quantity: temperature}
          x: {from: box.speed, quantity: wind_speed}
        tables: {min1: {every: 1m}}
    """
    frames = []
    for n in range(180):
        at = START + round((max(n, 70.5 + n / 1000) if n >= 50 else n) * SECOND)
        frames.append(Reading(at, "box", ((b"", b"0R1,Dm=283D,Sm=%d.0M\r\n" % (1 + n // 60)),)))
        frames.append(Reading(at + 100, "box", ((b"", b"0R2,Ta=23.6C\r\n"),)))
    records = replay(make_station(tmp_path, text), frames).records
    assert [(r.values["x"]["mean"], r.values["x"]["n"]) for r in records] == [(1, 60), (2, 60), (3, 60)]
    assert [r.values["t"]["n"] for r in records] == approx([60] * 3, abs=1)
    assert not any(fields["flags"] for record in records for fields in record.values.values())


def test_a_polled_count_dates_from_its_request_however_slow_the_reply(tmp_path):
    text = """
        station: {id: test}
        instruments: {box: {every: 1s, driver: {protocol: text, request: "?", fields: [a]}}}
        channels: {x: {from: box.a, quantity: wind_speed, counter: true, calibration: {slope: 0.1}}}
        tables: {min1: {every: 1m}}
    """
    engine, chance, records = Engine(make_station(tmp_path, text)), random.Random(1), []
    for n in range(182):
        took = chance.randrange(20_000, 480_000)
        records += engine.advance(START + n * SECOND + took).records
        engine.feed([Reading(START + n * SECOND + took, "box", ((b"?", b"%d\n" % (100 * n)),), took)])
    assert [(r.values["x"]["n"], r.values["x"]["min"], r.values["x"]["max"]) for r in records[1:]] == [
        (60, 10, 10)
    ] * 2


def test_readings_are_rejected_while_it_warms_up_but_not_after_a_stall(tmp_path):
    station = box_station(tmp_path, "x: {from: box.a}", box="warm_up: 3s")
    times = [*range(70), *range(80, 130), *(140 + n / 1000 for n in range(10)), *np.arange(140.1, 180)]
    found = minutes(station, [(time, 1) for time in times])
    assert [(each["n"], "warm_up" in each["flags"]) for each in found] == [
        (57, True),
        (47, True),
        (60, False),
    ]
