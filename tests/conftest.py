import pytest
from hypothesis import HealthCheck, settings

from tests.support.servers import InfluxDB, Mosquitto

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def influx(tmp_path):
    with InfluxDB(tmp_path) as server:
        yield server
