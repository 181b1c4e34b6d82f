import gc

import pytest

from daqd.outputs import delivery


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(delivery, "FIRST_PAUSE", 0.02)
    monkeypatch.setattr(delivery, "LONGEST_PAUSE", 0.1)
    monkeypatch.setattr(delivery, "METERED_PAUSES", (0.02, 0.1))
    monkeypatch.setattr(delivery, "LONGEST_DENIED_PAUSE", 0.5)
    monkeypatch.setattr("daqd.outputs.influxdb.FIRST_HEALTH", 600)
    for module in ("broker", "delivery", "influxdb"):
        monkeypatch.setattr(f"daqd.outputs.{module}.DENIED_PAUSE", 0.05)


@pytest.fixture(autouse=True)
def no_stray_tracebacks(caplog):
    """asyncio only logs what a callback raised and what nobody awaited."""
    yield
    gc.collect(1)
    assert not [r.getMessage() for r in caplog.get_records("call") + caplog.records if r.name == "asyncio"]
