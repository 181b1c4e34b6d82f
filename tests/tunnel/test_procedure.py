"""Whole runs at a real tunnel's pace, in virtual time."""

import re

import numpy as np
import pytest

from daqd.errors import RunError
from daqd.sim.tunnel import OFFSET, SLOPE
from daqd.tunnel.gauges import now
from daqd.tunnel.results import evaluate
from daqd.tunnel.runfile import Step
from daqd.tunnel.status import describe
from tests.support.bench import Rig, make_bench

SHORT = "[4, 10, 16, 7]"


def results_of(rig, cup="a"):
    return evaluate(rig.perform().measured(cup), "run")


def failed(results):
    return [check.name for check in results.verdict.checks if check.passed is False]


def steps(run):
    return [entry.number for entry in run.log if isinstance(entry, Step)]


@pytest.mark.parametrize("lag", [0.5, 4, 25])
def test_a_run_finds_the_true_curve_whatever_the_lag(tmp_path, lag):
    rig = Rig(make_bench(tmp_path), lag=lag, noise=0.002)
    results = results_of(rig)
    assert results.verdict.passed
    assert [row.speed for row in results.points] == pytest.approx(
        [*range(4, 17, 2), *range(15, 4, -2)], abs=0.3
    )
    assert [row.rising for row in results.points] == [True] * 7 + [False] * 6
    assert results.linear.slope == pytest.approx(SLOPE, rel=0.005)
    assert results.linear.offset == pytest.approx(OFFSET, abs=0.06)
    assert rig.sent[0] == rig.sent[-1] == (1, 0)
    status = describe(rig.procedure)
    assert (status["phase"], status["done"], status["cups"]["a"]["passed"]) == ("finished", 13, True)
    assert status["cups"]["a"]["fit"]["slope"] == pytest.approx(results.linear.slope)


def test_the_papers_29_points_interleave(tmp_path):
    targets = make_bench(tmp_path, speeds="{points: 29}").tunnel.targets
    assert targets[14] == 16 and targets[:15] == sorted(targets[:15])
    assert targets[14:] == sorted(targets[14:], reverse=True)
    assert np.diff(sorted(targets)) == pytest.approx([0.43] * 28, abs=0.002)


def test_cups_share_a_run_and_pulses_are_not_multiplied(tmp_path):
    cups = "{a: {tachometer: rev, pulses_per_revolution: 2}, b: {pulses: rev, pulses_per_revolution: 2}}"
    run = Rig(make_bench(tmp_path, cups=cups, speeds=SHORT)).perform()
    a, b = (evaluate(run.measured(cup), cup).linear.slope for cup in "ab")
    assert b == pytest.approx(2 * a)


def test_the_zero_is_subtracted(tmp_path):
    speeds = []
    for zero in (0.0, 0.8):
        rig = Rig(make_bench(tmp_path, speeds=SHORT), noise=0)
        rig.tunnel.zero = zero
        row = results_of(rig).points[0]
        speeds.append(row.speed - (SLOPE * row.frequency + OFFSET))
    assert speeds[1] == pytest.approx(speeds[0], abs=0.01)  # left in, 0.8 Pa would be 0.17 m/s


def test_a_manometer_off_zero_is_refused_before_the_fan_starts(tmp_path):
    rig = Rig(make_bench(tmp_path))
    rig.tunnel.zero = 2
    with pytest.raises(RunError, match="in still air"):
        rig.perform()
    assert set(rig.sent) == {(1, 0)}


def test_a_drifting_zero_fails_the_verdict(tmp_path):
    rig = Rig(make_bench(tmp_path, speeds=SHORT, limits="{r: 0.9}"))
    rig.meddle = lambda rig, samples: samples.update(dp=samples["dp"] + 0.1 * len(rig.run.log))
    results = results_of(rig)
    assert failed(results) == ["zero_drift"]
    assert results.points[0].pressure_budget["zero_drift"] == pytest.approx(0.5 / 12**0.5, rel=0.2)


def test_an_unsteady_average_is_taken_again_and_then_fails_the_verdict(tmp_path, caplog):
    def meddle(rig, samples):
        if rig.state.step == 2 and rig.state.phase == "averaging":
            samples["dp"] *= 1 + 0.04 * (rig.state.progress - 0.5)

    rig = Rig(make_bench(tmp_path, speeds=SHORT, limits="{r: 0.9}"))
    rig.meddle = meddle
    caplog.set_level("INFO", "daqd")
    assert failed(results_of(rig)) == ["steadiness"]
    assert caplog.text.count("taking it again") == 2


def test_the_operator_repeats_a_spoilt_step(tmp_path):
    def meddle(rig, samples):
        if steps(rig.run) == [1]:
            samples["rev"] *= 0.9
        if steps(rig.run) == [1, 2] and 2 not in rig.run.missing:
            rig.operator.hear("r")

    rig = Rig(make_bench(tmp_path, speeds=SHORT), noise=0.001)
    rig.meddle = meddle
    assert results_of(rig).verdict.is_sound
    assert steps(rig.run) == [1, 2, 3, 2, 4]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda samples: samples.pop("dp"), "'dp' has given no value for 6 s"),
        (lambda samples: samples.update(dp=None), "'dp' has given no value"),
        (lambda samples: samples.pop("rev"), "'rev' has given no value"),
        (lambda samples: samples.update(rev=0.0), "does not turn"),
        (lambda samples: samples.update(dp=0.1), "lost the flow"),
        (lambda samples: samples.update(dp=260.0), "'max_speed' is 20"),
        (lambda samples: samples.update(dp=9.4), "does not follow the fan"),
        (lambda samples: samples.update(dp=40 + now() / 3), "did not steady at 10 m/s within 1m"),
    ],
)
def test_a_fault_stops_the_fan_and_keeps_the_steps_so_far(tmp_path, fault, message):
    rig = Rig(make_bench(tmp_path, speeds=SHORT, patience="1m"))
    rig.meddle = lambda rig, samples: steps(rig.run) and fault(samples)
    with pytest.raises(RunError, match=message):
        rig.perform()
    assert rig.sent[-1] == (1, 0)
    assert max(value for _, value in rig.sent) < 3000
    assert rig.run.missing == [2, 3, 4]


def test_hoses_the_wrong_way_round_do_not_run_the_fan_up(tmp_path):
    rig = Rig(make_bench(tmp_path))
    rig.meddle = lambda rig, samples: samples.update(dp=-samples["dp"])
    with pytest.raises(RunError, match="no flow"):
        rig.perform()
    assert max(value for _, value in rig.sent) < 2500 and rig.sent[-1] == (1, 0)


def test_the_maximum_is_never_exceeded(tmp_path):
    rig = Rig(make_bench(tmp_path, speeds=SHORT, fan="{instrument: drive, set: {register: 1}, max: 3000.7}"))
    with pytest.raises(RunError, match="cannot give 16 m/s"):
        rig.perform()
    assert max(value for _, value in rig.sent) == 3000 and rig.sent[-1] == (1, 0)


def test_a_drive_that_refuses_a_set_point_still_gets_its_stop_and_the_operator_is_told(tmp_path):
    commands = "set: {register: 1}, start: {register: 0, value: 7}, stop: {register: 0, value: 6}"
    fan = f"{{instrument: drive, max: 5000, {commands}}}"
    rig = Rig(make_bench(tmp_path, speeds=SHORT, fan=fan))
    send = rig.send

    async def refusing(command):
        if steps(rig.run) and command.register == 1:
            raise RunError("no reply")
        await send(command)

    rig.send = refusing
    with pytest.raises(RunError, match="FAN MAY STILL BE RUNNING"):
        rig.perform()
    assert rig.sent[rig.sent.index((1, 750)) + 1] == (0, 7)
    assert rig.sent[-1] == (0, 6)


def operator(rig, prompt):
    if wanted := re.search(r"Set the fan to ([\d.]+)", prompt):
        rig.tunnel.set_fan(5000 * (float(wanted[1]) / 19) ** (1 / 1.03), now())
    elif prompt.startswith("Stop the fan"):
        rig.tunnel.set_fan(0, now() - 1000)
    elif prompt.startswith("Manometer"):
        return " ".join(f"{rig.tunnel.manometer(now()) / 100:.4f}" for _ in range(20)).replace(".", ",")
    elif "[" not in prompt:
        return {"Wet": "59", "Bar": "100.23"}[prompt[:3]]
    return ""


def by_hand(tmp_path):
    typed = {"pitot": "{typed: hPa}", "wet_bulb": "{typed: degF}", "pressure": "{typed: kPa}"}
    return Rig(make_bench(tmp_path, speeds=SHORT, fan=None, humidity=None, **typed), noise=0.001)


def test_the_papers_bench_is_worked_by_hand(tmp_path):
    rig = by_hand(tmp_path)
    rig.answer = operator
    results = results_of(rig)
    assert results.verdict.is_sound
    assert results.linear.slope == pytest.approx(SLOPE, rel=0.005)
    assert results.measured.points[0].humidity == pytest.approx(45, abs=2)
    assert "Barometer in kPa [100.23]:" in rig.prompts
    assert any(re.match(r"Set the fan to 10.00 m/s \(0.5\d+ hPa\)", prompt) for prompt in rig.prompts)


def test_slips_of_the_finger_are_asked_again(tmp_path, caplog):
    slips = {
        "Barometer in kPa:": ["1002.3", "abc", "nan", ""],
        "Manometer in hPa:": ["0.93"],
        "Wet bulb in degF:": ["95"],
    }

    def answer(rig, prompt):
        if slips.get(prompt):
            return slips[prompt].pop()
        return "59" if prompt == "Wet bulb in degF [95]:" else operator(rig, prompt)

    rig = by_hand(tmp_path)
    rig.answer = answer
    assert results_of(rig).verdict.is_sound
    assert caplog.text.count("expected a number from 30 to 110") == 4
    assert "a wet bulb of 35 °C is impossible" in caplog.text
    assert "and the target 4.00" in caplog.text


def test_the_end_of_the_input_ends_the_run(tmp_path):
    rig = by_hand(tmp_path)
    rig.answer = lambda rig, prompt: None
    with pytest.raises(RunError, match="standard input has ended"):
        rig.perform()
