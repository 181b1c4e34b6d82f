"""Calibration points, fitted and certified."""

import json

import jsonschema

from daqd.tunnel.certificate import write_certificate
from daqd.tunnel.results import evaluate
from daqd.tunnel.sources import read_measured
from tests.support.files import public_data


def fit(path, bench=None, cup=None, pulses=None):
    return evaluate(read_measured(path, bench, cup, pulses), path)


def table(folder, text):
    (path := folder / "points.csv").write_text(text)
    return path


def certify(results, folder):
    write_certificate(results, folder / "cup.json", folder / "cup.html")
    return folder / "cup.json"


def validate(path):
    schema = json.loads(public_data("schemas/iea43_digital_calibration_certificate.schema.json").read_text())
    jsonschema.validate(json.loads(path.read_text()), schema, format_checker=jsonschema.FormatChecker())
