import json

import pytest
import yaml
from jsonschema import Draft7Validator

from tests.support.files import ROOT
from tests.support.processes import daqd


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(daqd("schema").stdout)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def as_an_editor_reads(text):
    return json.loads(json.dumps(yaml.safe_load(text), default=str))


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_the_examples_are_valid(validator, path):
    validator.validate(as_an_editor_reads(path.read_text()))


def test_every_driver_is_valid_written_in_place(validator):
    drivers = {
        path.stem: {"driver": as_an_editor_reads(path.read_text())} for path in ROOT.glob("drivers/*.yaml")
    }
    assert drivers
    validator.validate({"station": {"id": "hill"}, "instruments": drivers})


@pytest.mark.parametrize(
    ("section", "valid"),
    [
        ("channels: {t: {from: a.t, height: [2, {since: 2026-01-01, value: 3}]}}", True),
        ("channels: {t: {from: a.t, calibration: [{slope: 1}, {since: 2026-01-01, slope: 2}]}}", True),
        ("instruments: {a: {driver: {extends: gill-polar, baud: 9600}}}", True),
        ("web: 8470", True),
        ("channels: {t: {from: a.t, hieght: 2}}", False),
        ("channels: {t: {from: a.t, height: tall}}", False),
        ("channels: {t: {from: a.t, quantity: windspeed}}", False),
        ("derived: {p: {type: profile, table: min10}}", False),
        ("outputs: {o: {type: mqtt, url: 'mqtt://localhost', bucket: met}}", False),
    ],
)
def test_an_editor_can_tell_right_from_wrong(validator, section, valid):
    assert validator.is_valid(as_an_editor_reads(f"station: {{id: hill}}\n{section}")) == valid


def test_settings_come_with_their_descriptions_and_defaults(validator):
    setting = validator.schema["definitions"]["Table"]["properties"]["min_coverage"]
    assert (setting["default"], setting["maximum"]) == (0.8, 1)
    assert "low_coverage" in setting["description"]
