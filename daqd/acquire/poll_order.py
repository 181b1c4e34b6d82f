"""Chooses whose poll goes next, so that an instrument that fails costs its neighbours next to nothing.

Those that answer go first, in the order that they fell due. One that fails is tried in the gaps between them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from daqd.acquire.polled import Polled
from daqd.acquire.wire import Wire

_SHORTEST_TRY = 0.01
_JUST_NOW = 0.05
_STARVING = 5.0
# Where no gap is long enough, a whole time-out is taken from the neighbours once in so many time-outs.
_RARELY = 100
_SELDOM = 20


class NextPoll(NamedTuple):
    device: Polled | None
    at: float
    yield_at: float = math.inf
    """When the bus must be free again."""


def next_poll(devices: Sequence[Polled], wire: Wire, now: float) -> NextPoll:
    """A poll that lies ahead is only the time to ask again."""
    chosen, failing = NextPoll(None, math.inf), []
    for device in devices:
        if device.is_failing:
            failing.append(device)
            continue
        at = max(device.due, wire.free_at(device.party))
        if not chosen.device or (at, device.due) < (chosen.at, chosen.device.due):
            chosen = NextPoll(device, at)
    if not failing:
        return chosen
    wake = chosen.at
    others = [device for device in devices if not device.is_failing]
    for device in sorted(failing, key=lambda device: device.tried_at):
        wary = device.failures > 1 or device.repeats > 0 or device.party.usual is None
        at = max(device.due, wire.free_at(device.party, wary=wary))
        if at > now:
            wake = min(wake, at)
            if device.due <= now and not device.party.addressed:
                break  # another's try would keep it waiting for ever
        elif (yield_at := _try_until(device, others, chosen.at, now)) is not None:
            return NextPoll(device, now, yield_at)
    return chosen if chosen.at <= now else NextPoll(None, wake)


def _try_until(device: Polled, others: Sequence[Polled], others_due: float, now: float) -> float | None:
    """None: not now."""
    addressed = all(other.party.addressed for other in others)
    party, gap = device.party, others_due - now - device.lead
    cost = max(party.timeout, party.lateness)
    if device.wants_start(now):
        cost += len(device.start) * party.timeout
    # Neighbours whose replies bear no name need room for a late reply as well.
    if gap >= (1.1 if addressed else 1.5) * cost:
        device.fully_tried_at = now
        return others_due
    # A try that is cut short can only tell whether it is there at all.
    brief = addressed and not device.answered and not 0 < party.lateness < party.timeout
    rarity = _RARELY if brief else _SELDOM
    forced_at = max(device.due, device.fully_tried_at + min(4 ** min(device.failures - 1, 4), rarity) * cost)
    gap_is_whole = gap > 0 and any(now - other.heard_at < _JUST_NOW for other in others)
    if now >= forced_at + (0 if gap_is_whole else _STARVING):
        device.fully_tried_at = now
        return math.inf
    return others_due if brief and gap > max(_SHORTEST_TRY, party.usual or 0) else None
