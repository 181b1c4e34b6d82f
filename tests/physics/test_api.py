"""The public API, `daqd.physics`."""

import doctest
import inspect

import numpy as np
import pytest

from daqd import physics
from tests.support.files import ROOT


@pytest.mark.parametrize("name", physics.__all__)
def test_the_public_api_is_documented(name):
    assert f"`{name}" in (ROOT / "docs" / "science.md").read_text()
    assert inspect.getdoc(getattr(physics, name))


@pytest.mark.parametrize(
    "name", [name for name in physics.__all__ if hasattr(getattr(physics, name), "__wrapped__")]
)
def test_formulae_take_arrays_and_pass_nan_on(name):
    formula = getattr(physics, name)
    parameters = [
        each.name for each in inspect.signature(formula).parameters.values() if each.default is each.empty
    ]
    usual = {key: physics.Turbine(1, 11, 24, 2000) if key == "turbine" else 2.0 for key in parameters}
    for key in usual.keys() - {"turbine"}:
        single, several = formula(**usual), formula(**usual | {key: np.array([2.0, np.nan])})
        assert type(single) is float
        np.testing.assert_equal(several, [single, np.nan])


def test_the_python_example_in_the_docs():
    failed, attempted = doctest.testfile(str(ROOT / "docs" / "science.md"), module_relative=False)
    assert (failed, attempted) == (0, 5)
