"""Drivers and their codecs, with no port."""

import functools
import textwrap
from pathlib import Path

from daqd.config.catalogue import catalogue, read_driver
from daqd.measurements.flags import flag_names
from daqd.protocols.base import Pause


@functools.cache
def shipped_driver(name):
    return read_driver(name, Path())


def written(folder, text):
    (folder / "driver.yaml").write_text(textwrap.dedent(text))
    return read_driver("driver.yaml", folder)


def all_examples():
    """Each as the driver's name and the example."""
    return [(name, example) for name in catalogue() for example in shipped_driver(name).about.examples]


def rows(codec, readings):
    """For each reading "bad", or the fields that it carries, each with its value or the reason for none."""
    decoded = codec.decode(readings)
    assert decoded.values.shape == decoded.flags.shape == (len(readings), len(codec.fields))
    found = []
    for values, flags in zip(decoded.values.tolist(), decoded.flags.tolist(), strict=True):
        cells = zip(codec.fields, values, map(flag_names, flags), strict=True)
        row = {name: ",".join(why) or value for name, value, why in cells if why or value == value}
        assert all(value != value for value, flag in zip(values, flags, strict=True) if flag)
        found.append("bad" if set(row.values()) == {"bad_frame"} else row)
    assert found.count("bad") == decoded.bad
    return found


def row(codec, frame):
    return rows(codec, [codec.captured(frame)])[0]


def converse(codec, answer):
    """One poll, as the bus would hold it. `answer` maps each request to all that comes for it, or is a
    function of the request. Returns the reading, and the steps that the codec took."""
    talk, exchanges, steps, reply = codec.poll(), [], [], None
    while True:
        try:
            steps.append(step := talk.send(reply))
        except StopIteration:
            return tuple(exchanges), steps
        reply = b""
        if not isinstance(step, Pause):
            received = answer(step.data) if callable(answer) else answer.get(step.data, b"")
            reply = received[step.find(received) or slice(None)]
            exchanges.append((step.data, reply))


def polled(codec, answer):
    return rows(codec, [converse(codec, answer)[0]])[0]


def poll_error(codec, answer):
    return codec.decode([converse(codec, answer)[0]]).last_error
