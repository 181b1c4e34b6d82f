"""Lists what a daemon that runs `mast.yaml` offers over HTTP and MQTT, one fact a line."""

import json
import re

# What these hold depends on the weather or the moment. Record fields are listed by themselves.
_OPAQUE = {"values", "details", "health", "fields"}


def own_names(daemon):
    """The names that the station file chose, which are no part of daqd."""
    station = json.loads(daemon.get("/api/station"))
    return {*station["channels"], *station["derived"], *station["tables"]}


def route(daemon, request, names):
    if not (body := daemon.get(request)):
        return
    yield f"route {request}"
    if body.startswith("{"):
        yield from _keys(f"route {request.partition('?')[0]} gives ", json.loads(body), names)
    if request == "/api/station":
        station = json.loads(body)
        for each in (*station["channels"].values(), *station["derived"].values()):
            kind = each.get("type") or each["quantity"]
            yield from (f"field {kind}.{field} [{unit}]" for field, unit in each["fields"].items())
    if request == "/metrics":
        yield from (f"metric {name} is a {kind}" for name, kind in re.findall(r"# TYPE (\w+) (\w+)", body))
        for name, labels in re.findall(r"^(\w+)\{(.*)\} ", body, re.MULTILINE):
            yield from (f"metric {name} by {label}" for label in re.findall(r'(\w+)="', labels))


def topics(messages, names):
    for message in messages:
        topic = "/".join("*" if part in names else part for part in message.topic.split("/"))
        yield f"topic {topic} at QoS {message.qos}"
        if message.retain:
            yield f"topic {topic} is retained"
        if topic.startswith("daqd/") and message.payload.startswith(b"{"):
            keys = _keys(f"topic {topic} gives ", json.loads(message.payload), names)
            yield from (key for key in keys if not key.endswith(" flags"))  # only on a flagged live value


def stored(messages):
    """The records and events among these, in order. A delivery may repeat one."""
    pairs = [(each.topic, each.payload) for each in messages if re.search(r"/(table/\w+|event)$", each.topic)]
    return [{"topic": topic, "payload": json.loads(payload)} for topic, payload in dict.fromkeys(pairs)]


def _keys(path, value, names):
    if isinstance(value, list):
        for item in value:
            yield from _keys(path, item, names)
    elif isinstance(value, dict):
        for key, below in value.items():
            here = path + ("*" if key in names else key)
            yield here
            if key not in _OPAQUE:
                yield from _keys(f"{here}.", below, names)
