"""Delivers what the store holds to MQTT, InfluxDB and table files."""

import logging

from daqd.config.outputs import Output
from daqd.hub import Hub
from daqd.late_import import import_late
from daqd.outputs.delivery import Delivery

log = logging.getLogger(__name__)


async def run_output(name: str, settings: Output, hub: Hub) -> None:
    """Runs until it is cancelled. The module that is named as the output's type does the work."""
    with Delivery(name, settings, hub) as delivery:
        while True:
            try:
                module = await delivery.worker.call(import_late, f"{__name__}.{settings.type}")
                await module.run(settings, delivery)
            except Exception as error:
                log.debug("output %s", name, exc_info=True)
                await delivery.back_off(error)
