"""What must hold after a campaign. Each check gives what it found and a list of what is wrong."""

import bisect
import collections
import gzip
import itertools
import re

from daqd.times import SECOND, format_time, parse_time
from tests.soak.talker import frame
from tests.support import views
from tests.support.processes import daqd

TABLES = ("second", "running", "minute")
_MOVED = 10 * SECOND


def audit(campaign, influx, until, loss_bound):
    stored = {
        table: views.from_csv(daqd("export", campaign.path, "--table", table).stdout) for table in TABLES
    }
    archive = sorted((campaign.data / "raw").glob("*.log*"))
    readings = _readings(archive)

    def compare(name, view):
        wrong = [
            f"{table} {format_time(end)} {column}: stored {ours}, but {theirs}"
            for table in TABLES
            for end, column, ours, theirs in views.differences(stored[table], view(table), until)
        ]
        count = sum(len({end for end, _ in view if end <= until}) for view in stored.values())
        return f"{name}: {count} stored records compared", wrong if count else ["there are none"]

    def replayed(table):
        return views.from_csv(daqd("replay", campaign.path, *archive, "--table", table).stdout)

    yield _losses(campaign, readings, loss_bound)
    yield _counted(stored["second"], readings, until)
    yield campaign.lines.check(stored["second"])
    yield campaign.store.check_flips()
    yield campaign.store.check_old()
    yield compare("MQTT", lambda table: views.from_mqtt(campaign.heard, "soak", table))
    yield _order(campaign.heard)
    yield compare("InfluxDB", lambda table: views.from_influxdb(influx, "soak", table))
    yield compare("files", lambda table: views.from_files(campaign.data.with_name("tables"), "soak", table))
    yield compare("replay of the archive", replayed)
    log = campaign.path.with_name("log").read_text(errors="replace")
    yield "log: searched for tracebacks", re.findall(r"^.*Traceback.*$", log, re.MULTILINE)


def _readings(archive):
    """(number, time) of each sound frame, read without daqd's help."""
    readings = []
    for path in archive:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for stamp, text, number in re.findall(rb"(?m)^(\S+)\ttalker\t(\$SOAK,(\d+),\S+)\n", data):
            if text == frame(int(number)):
                readings.append((int(number), parse_time(stamp.decode())))
    return readings


def _losses(campaign, readings, bound):
    counts = collections.Counter(number for number, _ in readings)
    wrong = [f"reading {number} is archived {count} times" for number, count in counts.items() if count > 1]
    lost = collections.defaultdict(float)
    for number, sent in campaign.sent.items():
        if number not in counts:
            start = min(start for start, end in campaign.interruptions if sent <= end)
            lost[start] = max(lost[start], start - sent)
    wrong += [
        f"{seconds:.2f} s of readings are lost before {format_time(int(start * SECOND))}"
        for start, seconds in sorted(lost.items(), key=lambda item: -item[1])
        if seconds > bound
    ]
    found, worst = f"{len(counts)} of {len(campaign.sent)} readings archived", max(lost.values(), default=0)
    return f"losses: {found}; none lost earlier than {worst:.2f} s before a kill or unplugging", wrong


def _counted(stored, readings, until):
    """Noise got into no record, and each reading into one. The sample clock may move it from its arrival."""
    numbers, arrivals = [number for number, _ in readings], dict(readings)
    wrong, left_out, furthest = [], {number for number, time in readings if time < until - _MOVED}, 0
    for end in sorted(end for end, column in stored if column == "number_mean"):
        count, mean, low, high = (stored[end, f"number_{field}"] for field in ("n", "mean", "min", "max"))
        own = numbers[bisect.bisect_left(numbers, low) : bisect.bisect_right(numbers, high)]
        moved = max((max(arrivals[one] - end, end - SECOND - arrivals[one]) for one in own), default=0)
        furthest = max(furthest, moved)
        is_twice = any(one not in left_out and arrivals[one] < until - _MOVED for one in own)
        if (count, round(count * mean)) != (len(own), sum(own)) or is_twice or moved > _MOVED:
            wrong.append(f"{format_time(end)}: n {count} and mean {mean} for the readings {own}")
        left_out -= set(own)
    wrong += [f"reading {one} of {format_time(arrivals[one])} is in no record" for one in sorted(left_out)]
    found = (
        f"each second's count and sum compared with the archive's; moved by up to {furthest / SECOND:.2f} s"
    )
    return f"numbers: {found}", wrong


def _order(heard):
    wrong, repeats = [], 0
    for table in TABLES:
        messages = heard.texts(f"daqd/soak/table/{table}")
        ends = [re.search(r'"end":"(.*?)"', text)[1] for text in dict.fromkeys(messages)]
        repeats += len(messages) - len(ends)
        wrong += [
            f"{table} {end} came out of order, or twice with different values"
            for before, end in itertools.pairwise(ends)
            if end <= before
        ]
    return f"MQTT order: checked, with {repeats} repeats", wrong
