import pytest

from daqd.errors import InputError
from tests.support.files import make_station


def load(folder, output):
    return make_station(folder, f"station: {{id: hill}}\noutputs:\n  out: {output}").outputs["out"]


@pytest.mark.parametrize(
    ("output", "target"),
    [
        ('{type: mqtt, url: "mqtt://localhost:1883"}', "mqtt://localhost:1883"),
        ('{type: mqtt, url: " MQTTS://ann:s3cret@[::1]/ ", live: off}', "mqtts://[::1]:8883"),
        (
            '{type: influxdb, url: "http://localhost:8086", org: site, bucket: met, token: "${TOKEN}"}',
            "http://localhost:8086",
        ),
        (
            '{type: influxdb, url: "http://localhost:8086", version: 1, database: met}',
            "http://localhost:8086",
        ),
        (
            '{type: influxdb, url: "https://localhost/db/", version: 3, bucket: met}',
            "https://localhost:443/db",
        ),
    ],
)
def test_outputs_load(tmp_path, monkeypatch, output, target):
    monkeypatch.setenv("TOKEN", "s3cret\n")
    settings = load(tmp_path, output)
    assert settings.target == target
    assert "s3cret" not in repr(settings)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ('{type: mqtt, url: "ann:s3cret@localhost"}', "expected mqtt://HOST:PORT or mqtts://HOST:PORT"),
        ('{type: mqtt, url: "mqtt://ann:s3cret@localhost:99999"}', "port from 1 to 65535"),
        ('{type: mqtt, url: "mqtt://ann:s3cret@localhost/topic"}', "'prefix'"),
        ('{type: mqtt, url: "mqtt://localhost", password: s3cret}', "needs a 'username'"),
        ('{type: mqtt, url: "mqtt://ann:x@localhost", password: s3cret}', "give it once"),
        ('{type: mqtt, url: "mqtt://localhost", ca: ca.pem}', "start the URL with mqtts://"),
        ('{type: mqtt, url: "mqtt://localhost", prefix: "a/#"}', "prefix: expected words"),
        ('{type: mqtt, url: "mqtt://localhost", live: 5}', "live: expected a duration"),
        ('{type: influxdb, url: "http://localhost?u=ann&p=s3cret"}', "expected http://HOST:PORT"),
        ('{type: influxdb, url: "http://localhost", database: met}', "needs 'version: 1' or 'version: 3'"),
        ('{type: influxdb, url: "http://localhost", bucket: met}', "'org' is required"),
        ('{type: influxdb, url: "http://localhost", org: a, bucket: b, token: "s3cret\\nx"}', "one line"),
    ],
)
def test_mistakes_are_named_without_secrets(tmp_path, output, expected):
    with pytest.raises(InputError, match=r"station\.yaml:3: outputs\.out") as caught:
        load(tmp_path, output)
    assert expected in str(caught.value)
    assert "s3cret" not in str(caught.value)
