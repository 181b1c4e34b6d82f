"""The course of a run: the zero, each speed in turn, and the zero again."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from daqd.config.tunnel import Tunnel
from daqd.errors import RunError
from daqd.times import SECOND, format_duration, format_time
from daqd.tunnel.control import SpeedControl
from daqd.tunnel.fan import FanDrive
from daqd.tunnel.gauges import Gauges, now
from daqd.tunnel.operator import Operator
from daqd.tunnel.readings import Readings, Window, standard_error
from daqd.tunnel.runfile import Run, Step, Zero

log = logging.getLogger(__name__)

Phase = Literal["starting", "zeroing", "adjusting", "settling", "averaging", "finished", "stopped"]

_TRIES = 3
_MOST_CORRECTIONS = 12
_FAR_OFF = 1.0
"""m/s from the target: the operator is asked whether that was meant."""


@dataclass
class State:
    phase: Phase = "starting"
    step: int | None = None
    target: float | None = None
    change: float | None = None
    """m/s between two successive means."""
    progress: float = 0.0
    """Of the average."""


class Procedure:
    def __init__(
        self,
        tunnel: Tunnel,
        run: Run,
        gauges: Gauges,
        operator: Operator,
        drive: FanDrive | None,
        save: Callable[[], None],
    ) -> None:
        self.tunnel, self.run, self.gauges, self.operator, self.drive = tunnel, run, gauges, operator, drive
        self.readings = Readings(tunnel, run.pitot, gauges, operator)
        self.state = State()
        self._save = save
        self._todo = deque(run.missing)
        self._channels = [use.name for use in tunnel.uses()]
        self._settle, self._average = tunnel.settle / SECOND, tunnel.average / SECOND
        self._tick = min(self._settle / 8, 0.25)
        self._control: SpeedControl | None = None
        self._flow_is_due = False

    async def perform(self) -> None:
        """However it ends, the fan is told to stop."""
        chores = [self._follow(), self._guard(), *([self.drive.keep_alive()] if self.drive else [])]
        tasks = [asyncio.ensure_future(chore) for chore in chores]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            self.state = State("finished" if self.run.is_finished else "stopped")
            if self.drive:
                await self.drive.stop()

    async def _guard(self) -> None:
        while True:
            await asyncio.sleep(self._tick)
            self._take_repeats()
            if (speed := self.readings.present_speed()) is not None and speed > self.tunnel.max_speed:
                raise RunError(f"the flow is {speed:.1f} m/s, and 'max_speed' is {self.tunnel.max_speed:g}")
            if self.drive and self.drive.set_point and self.tunnel.pitot.channel:
                self.gauges.require([self.tunnel.pitot.channel])
                if self._flow_is_due and speed is not None and self._has_lost_flow():
                    raise RunError("the Pitot tube has lost the flow while the fan runs: check its hoses")

    def _has_lost_flow(self) -> bool:
        # A mean, so that one bad sample does not end a run.
        reading = self.gauges.mean(str(self.tunnel.pitot.channel), now() - min(self._settle, 2), now())
        return reading is not None and self.readings.speed(reading) < min(*self.run.targets, 4) / 3

    async def _follow(self) -> None:
        if self.drive:
            await self.drive.stop()  # a killed run leaves it turning
        await self._meet(self._channels if self.drive else [])
        await self._check_zero(is_opening=True)
        while self._todo:
            await self._meet(self._channels)
            await self.readings.air()
            if fan := self.tunnel.fan:
                self._control = SpeedControl(fan.max, fan.decimals)
            while self._todo:
                await self._take(self._todo.popleft())
            await self._check_zero(is_opening=False)

    async def _meet(self, channels: list[str]) -> None:
        while any(self.gauges.latest(name) is None for name in channels):
            await self._pause(channels)

    async def _pause(self, channels: Iterable[str]) -> None:
        await asyncio.sleep(self._tick)
        self.gauges.require(channels)

    def _take_repeats(self) -> None:
        while self.operator.repeats:
            taken = [e.number for e in self.run.log if isinstance(e, Step) and not e.discarded]
            number = self.operator.repeats.popleft() or (taken[-1] if taken else 0)
            if number in taken:
                self.run.reopen([number])
                self._save()
                self._todo.appendleft(number)
                log.info("step %d will be repeated next", number)
            else:
                log.warning("only a step that has been taken can be repeated")

    async def _check_zero(self, *, is_opening: bool) -> None:
        self.state, self._flow_is_due = State("zeroing"), False
        limit = self.tunnel.limits.zero
        if self.drive:
            await self.drive.stop()
        else:
            await self.operator.ask("Stop the fan. When the air is still, press Enter:")
        # A closing zero is recorded whatever it is: the verdict judges it.
        while abs(reading := await self._read_zero()) > limit and is_opening:
            problem = f"the manometer reads {reading:.2f} Pa in still air, and the limit is {limit:g}"
            if self.drive:
                raise RunError(f"{problem}: set its zero")
            await self.operator.ask(f"{problem[0].upper()}{problem[1:]}. Set its zero, and press Enter:")
        self.readings.zero = reading
        self._record(Zero(_timestamp(), reading))
        log.info("zero: %+.2f Pa", reading)

    async def _read_zero(self) -> float:
        if not (channel := self.tunnel.pitot.channel):
            return await self.readings.manometer({}, "Manometer in still air")

        def is_still(window: Window) -> bool:
            means = self.readings.halves(channel, window)
            return means is not None and abs(means[1] - means[0]) <= self.tunnel.limits.zero_drift / 10

        await self._wait_until(is_still, [channel], "the air did not come to rest")
        return await self.readings.manometer(self.readings.measured(await self._averaged([channel])))

    async def _take(self, number: int) -> None:
        target = self.run.targets[number - 1]
        self.state = State("adjusting", number, target)
        await (self._drive_to(target) if self.drive else self._have_set_to(target))
        window, change = await self._steady_average(target)
        stamp, means = _timestamp(), self.readings.measured(window)
        # Before any question, for the samples are kept only a little longer than the average.
        scatter = {
            n: self.readings.scatter(n, window) for n, c in self.tunnel.cups.items() if c.input.channel
        }
        reading, frequencies = await self._pitot_reading(means, target), {}
        for name in self.tunnel.cups:
            frequencies[name] = await self._frequency(name, means)
            scatter.setdefault(name, self.readings.scatter(name, window))
        air = await self.readings.air(means)
        self._record(
            Step(
                number=number,
                time=stamp,
                reading=reading,
                air=air,
                frequencies=frequencies,
                unsteadiness=change,
                u_frequencies={
                    n: u for n, each in scatter.items() if (u := standard_error(each)) is not None
                },
                average=self._average,
            )
        )
        outputs = ", ".join(f"{n} {frequencies[n]:.3f} {cup.unit}" for n, cup in self.tunnel.cups.items())
        outputs += f"; {air.temperature:.1f} °C, {air.pressure:.1f} hPa, {air.humidity:.0f} %"
        log.info(
            "step %d of %d: %.3f m/s, %s",
            number,
            len(self.run.targets),
            self.readings.speed(reading),
            outputs,
        )

    async def _steady_average(self, target: float) -> tuple[Window, float | None]:
        """Its window, and how far the speed moved in it. After a few tries it is left to the verdict."""
        for tries_left in reversed(range(_TRIES)):
            self.state.phase = "averaging"
            window = await self._averaged(self._channels)
            change = self.readings.speed_change(window, target)
            if change is None and self.tunnel.flow_channel:
                trouble = f"channel '{self.tunnel.flow_channel}' had a gap of half the average"
                if not tries_left:
                    raise RunError(trouble)
            elif change is None or abs(change) <= self.tunnel.limits.steadiness or not tries_left:
                break
            else:
                trouble = f"the speed moved by {change:+.3f} m/s during the average"
            log.info("step %d: %s; taking it again", self.state.step, trouble)
            await self._settled(target)
        return window, change

    async def _drive_to(self, target: float) -> None:
        assert self.drive and self._control
        set_point: float | None = self._control.first(target)
        for _ in range(_MOST_CORRECTIONS):
            if set_point is None:
                return
            await self.drive.set(set_point)
            speed = await self._settled(target)
            set_point = self._control.correct(set_point, speed or 0.0, target)
            self._flow_is_due = self._flow_is_due or set_point is None
        raise RunError(f"the fan does not hold {target:g} m/s; try a longer 'settle'")

    async def _have_set_to(self, target: float) -> None:
        wanted = f"Set the fan to {target:.2f} m/s ({self.readings.reading_for(target)}), and press Enter"
        await self.operator.ask(f"{wanted}:")
        if (speed := await self._settled(target)) is not None and abs(speed - target) > _FAR_OFF:
            await self.operator.ask(f"The flow is {speed:.2f} m/s. {wanted}:")
            await self._settled(target)

    async def _settled(self, target: float) -> float | None:
        """Waits for steady flow, and gives its speed if the Pitot tube can be read."""
        self.state.phase, self.state.change, self.state.progress = "settling", None, 0.0

        def is_steady(window: Window) -> bool:
            change = self.state.change = self.readings.speed_change(window, target)
            return change is not None and abs(change) <= self.tunnel.limits.steadiness

        if self.tunnel.flow_channel:
            await self._wait_until(is_steady, self._channels, f"the flow did not steady at {target:g} m/s")
        channel = self.tunnel.pitot.channel
        reading = self.gauges.mean(channel, now() - self._settle, now()) if channel else None
        return None if reading is None else self.readings.speed(reading)

    async def _wait_until(self, holds: Callable[[Window], bool], channels: list[str], failure: str) -> None:
        start, span = now(), 2 * self._settle
        while now() < start + span or not holds((now() - span, now())):
            if now() > start + span + self.tunnel.patience / SECOND:
                raise RunError(f"{failure} within {format_duration(self.tunnel.patience)}")
            await self._pause(channels)

    async def _averaged(self, channels: list[str]) -> Window:
        start = now()
        while (elapsed := now() - start) < self._average:
            self.state.progress = elapsed / self._average
            await self._pause(channels)
        self.state.progress = 1.0
        return start, now()

    async def _pitot_reading(self, means: dict[str, float], target: float) -> float:
        reading, earlier = await self.readings.manometer(means), None
        while self.tunnel.pitot.typed and abs((speed := self.readings.speed(reading)) - target) > _FAR_OFF:
            if reading == earlier and speed:
                break
            log.warning("that is %.2f m/s and the target %.2f: correct it, or type it again", speed, target)
            reading, earlier = await self.readings.manometer(means), reading
        if not self.readings.speed(reading):
            raise RunError("the Pitot tube shows no flow")
        return reading

    async def _frequency(self, name: str, means: dict[str, float]) -> float:
        while not (frequency := await self.readings.frequency(name, means)) > 0:
            if not self.tunnel.cups[name].input.typed:
                raise RunError(f"cup '{name}' does not turn, or its pulses do not arrive")
            log.warning("expected more than 0")
        return frequency

    def _record(self, entry: Zero | Step) -> None:
        self.run.log.append(entry)
        self._save()


def _timestamp() -> str:
    return format_time(int(time.time()) * SECOND)
