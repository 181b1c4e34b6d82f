"""The daemon's state in Prometheus's text format."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from daqd.hub import Hub
from daqd.web.live import channel_states

METRICS = {
    "problems": "How many problems the daemon reports.",
    "uptime_seconds": "Since the daemon started.",
    "memory_bytes": "The daemon's resident memory.",
    "disk_free_bytes": "Free space in the storage folder.",
    "readings_lost_total": "Readings that could not be archived.",
    "clock_synced": "1 if the system clock is synchronised.",
    "channel_value": "The newest sample, in its standard unit. Absent while stale or rejected.",
    "channel_stale": "1 if the channel's next sample is overdue.",
    "instrument_up": "1 if the instrument has no problem.",
    "instrument_frames_total": "Frames decoded, by result.",
    "output_up": "1 if the output has no problem.",
    "output_backlog": "Records and events that wait for delivery.",
    "output_bytes_total": "Bytes sent and received, with TCP/IP headers; for files, bytes written.",
}

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})


class Sample(NamedTuple):
    metric: str
    labels: dict[str, str]
    value: Any


def render_metrics(hub: Hub) -> str:
    samples = [sample for sample in _samples(hub) if sample.value is not None]
    lines = []
    for metric, meaning in METRICS.items():
        kind = "counter" if metric.endswith("_total") else "gauge"
        lines += [f"# HELP daqd_{metric} {meaning}", f"# TYPE daqd_{metric} {kind}"]
        for sample in samples:
            if sample.metric == metric:
                labels = {"station": hub.station.site.id, **sample.labels}
                pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
                lines.append(f"daqd_{metric}{{{pairs}}} {sample.value + 0}")  # + 0 makes a number of a bool
    return "\n".join(lines) + "\n"


def _samples(hub: Hub) -> Iterator[Sample]:
    health = hub.snapshot()
    yield Sample("problems", {}, len(health["problems"]))
    for metric, part, key in (
        ("uptime_seconds", "process", "uptime"),
        ("memory_bytes", "process", "memory"),
        ("disk_free_bytes", "disk", "free"),
        ("readings_lost_total", "disk", "readings_lost"),
        ("clock_synced", "clock", "synced"),
    ):
        yield Sample(metric, {}, health.get(part, {}).get(key))
    for name, state in channel_states(hub).items():
        channel = hub.station.channels[name]
        labels = {"channel": name, "quantity": channel.quantity, "unit": channel.standard_unit}
        yield Sample("channel_value", labels, None if state["stale"] else state["value"])
        yield Sample("channel_stale", {"channel": name}, state["stale"])
    for name, instrument in health.get("instruments", {}).items():
        yield Sample("instrument_up", {"instrument": name}, not instrument.get("problem"))
        for result in ("good", "bad"):
            yield Sample(
                "instrument_frames_total", {"instrument": name, "result": result}, instrument.get(result)
            )
    for name in hub.station.outputs:
        if output := health.get(f"output:{name}"):
            yield Sample("output_up", {"output": name}, not output["problem"])
            yield Sample("output_backlog", {"output": name}, output["backlog"])
            yield Sample("output_bytes_total", {"output": name}, output.get("bytes"))
