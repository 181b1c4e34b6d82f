"""The tunnel's own drift, as a reference cup shows it from run to run."""

import logging
from pathlib import Path

from msgspec.structs import replace

from daqd.errors import InputError
from daqd.tunnel.measured import MIDDLE_SPEED, Measured, ReferenceRun
from daqd.tunnel.results import evaluate
from daqd.tunnel.runfile import RUN_FILE, Run, read_run

log = logging.getLogger(__name__)


def with_drift(measured: Measured, run: Run, runs: Path) -> Measured:
    """With the record of the run's reference cup, in it and in the earlier ones in the folder `runs`."""
    cup = next((cup for cup in run.cups.values() if cup.reference), None)
    if not cup or not (latest := _line(run, cup.serial_number, must_be_sound=False)):
        return measured
    lines = []
    for path in sorted(runs.glob(f"*/{RUN_FILE}")):
        try:
            earlier = read_run(path)
        except InputError as error:
            log.warning("left out of the reference cup's record: %s", error)
            continue
        is_alike = earlier.facility.simulated == run.facility.simulated
        if earlier.id < run.id and is_alike and (line := _line(earlier, cup.serial_number)):
            lines.append(line)
    lines.append(latest)
    output = (MIDDLE_SPEED - lines[0].offset) / lines[0].slope
    record = [replace(line, drift=line.slope * output + line.offset - MIDDLE_SPEED) for line in lines]
    return replace(measured, reference_runs=record)


def _line(run: Run, serial_number: str, *, must_be_sound: bool = True) -> ReferenceRun | None:
    for name, cup in run.cups.items():
        if cup.serial_number == serial_number:
            try:
                results = evaluate(run.measured(name), name)
            except InputError:
                return None
            if results.verdict.is_sound or not must_be_sound:
                return ReferenceRun(run.id, run.date, results.linear.slope, results.linear.offset)
    return None
