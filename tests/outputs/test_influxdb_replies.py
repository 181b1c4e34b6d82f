"""Versions 2 and 3, on a stub."""

import re

import pytest

from daqd.measurements.records import Event
from tests.support.influx_stub import InfluxStub
from tests.support.outputs import NOON, Bench
from tests.support.waiting import until


@pytest.fixture(params=[2, 3])
def stub(request):
    with InfluxStub(request.param) as server:
        yield server


def bench_for(folder, stub, **settings):
    place = {"org": "site", "bucket": "met"} if stub.version == 2 else {"version": 3, "database": "met"}
    return Bench(folder, {"type": "influxdb", "url": stub.url, "token": "t0ken"} | place | settings)


def means(stub):
    found = re.findall(r"^min1,channel=ws,\S+ mean=([\d.]+)", "\n".join(stub.stored), re.MULTILINE)
    return [float(mean) for mean in dict.fromkeys(found)]


async def test_bad_lines_are_found_in_batches_that_are_too_large(tmp_path, stub):
    stub.max_lines, stub.poison = 5, "gust"
    async with bench_for(tmp_path, stub).running() as bench:
        bench.add([bench.record(m, **({"gust": 9.0} if m in (9, 20) else {})) for m in range(30)])
        await bench.delivered()
    assert sorted(means(stub)) == [m for m in range(30) if m not in (9, 20)]
    assert [entry["reason"][:8] for entry in bench.refused()] == 2 * [
        {2: "HTTP 422", 3: "HTTP 400"}[stub.version]
    ]


@pytest.mark.parametrize(
    "reply",
    [
        (200, {}, "<html>Please log in to the hotspot</html>"),
        (302, {"Location": "/login"}, ""),
        (401, {}, "[]"),
        (403, {}, ""),
        (404, {}, "404 page not found"),
        (429, {"Retry-After": "soon"}, ""),
        (500, {}, '{"message": "internal error"}'),
        (502, {}, "<html>Bad gateway</html>"),
        (503, {}, ""),
    ],
    ids=lambda reply: str(reply[0]),
)
async def test_only_204_is_delivery(tmp_path, reply):
    with InfluxStub(2) as stub:
        stub.script = [reply] * 2
        async with bench_for(tmp_path, stub).running() as bench:
            bench.add_minutes(range(5))
            await bench.delivered()
    assert means(stub) == list(range(5))
    assert bench.kinds == ["output_failing", "output_recovered"]
    assert f"HTTP {reply[0]}" in bench.events[0].message
    assert "<html>" not in bench.events[0].message


async def test_retry_after_is_heeded(tmp_path):
    with InfluxStub(2) as stub:
        stub.script = [(429, {"Retry-After": "1"}, "")]
        async with bench_for(tmp_path, stub).running() as bench:
            bench.add_minutes([1])
            await bench.delivered()
    assert stub.request_times[1] - stub.request_times[0] >= 0.99


async def test_a_bad_token_keeps_the_data_and_is_not_shown(tmp_path, stub):
    stub.token = "another"
    async with bench_for(tmp_path, stub).running() as bench:
        bench.add_minutes([1, 2])
        assert "with Token (hidden)" in await bench.problem()
        stub.token = "t0ken"
        await bench.delivered()
    assert means(stub) == [1, 2]
    assert "t0ken" not in f"{bench.events} {bench.station}"


async def test_a_400_for_every_request_blames_no_line(tmp_path):
    with InfluxStub(2) as stub:
        async with bench_for(tmp_path, stub, org="wrong").running() as bench:
            bench.add_minutes([1, 2])
            assert await bench.problem() == "HTTP 400 no usable org"
    assert (bench.cursor, bench.refused()) == (0, [])


async def test_the_cursor_waits_until_a_refusal_is_on_disk(tmp_path, stub):
    stub.poison = "channel=ws"
    bench = bench_for(tmp_path, stub)
    obstacle = bench.station.storage.path / "refused"
    obstacle.touch()
    async with bench.running():
        bench.add_minutes([1])
        await bench.problem()
        assert bench.cursor == 0
        obstacle.unlink()
        await until(lambda: bench.cursor)
    assert len(bench.refused()) == 1


async def test_the_newest_go_first_and_the_cursor_waits_for_the_rest(tmp_path):
    with InfluxStub(2) as stub:
        bench = bench_for(tmp_path, stub)
        bench.add_minutes(range(2000))
        answer = stub.answer
        stub.answer = lambda *request: (503, {}, "") if 0 in means(stub) else answer(*request)
        async with bench.running():
            await bench.problem()
            assert means(stub).index(1999) < 100
            assert bench.cursor < 300
            bench.add_minutes(range(2000, 3000))
            sent = len(means(stub))
            await until(lambda: bench.health["backlog"] > 2500)
            stub.answer = answer
            await bench.delivered()
    assert means(stub).index(2999) < sent + 400
    assert sorted(means(stub)) == list(range(3000))
    assert len([line for line in stub.stored if line.startswith("min1,")]) == 2 * 3000


async def test_a_partial_write_in_the_cloud_stalls_nothing(tmp_path):
    with InfluxStub(2, poison="gust") as stub:
        stub.partial_status = 201
        async with bench_for(tmp_path, stub).running() as bench:
            bench.add([bench.record(m, **({"gust": 9.0} if m == 4 else {})) for m in range(10)])
            await bench.delivered()
    assert sorted(means(stub)) == [m for m in range(10) if m != 4]
    assert [entry["reason"][:8] for entry in bench.refused()] == ["HTTP 201"]


@pytest.mark.parametrize("fault", ["wal buffer full", "error writing wal file", "wal is shutdown"])
async def test_a_passing_fault_of_version_3_blames_no_line(tmp_path, fault):
    with InfluxStub(3) as stub:
        stub.script = [(400, {}, f'{{"error": "write buffer error: error from wal: {fault}"}}')]
        async with bench_for(tmp_path, stub).running() as bench:
            bench.add([Event(NOON, "info", "note", "daqd", "one line")])
            await bench.delivered()
    assert not bench.refused()
    assert "one line" in stub.stored[0]


def test_version_2_with_a_username_is_warned_of(tmp_path, caplog):
    with InfluxStub(2) as stub:
        bench_for(tmp_path, stub, token=None, username="ann", password="s3cret")
    assert "InfluxDB 2 takes only a 'token'" in caplog.text
