import numpy as np

from daqd.measurements.columns import chunks_from, columns_from, joined
from daqd.measurements.records import Layout, Record, Series, rounded

FIELDS = ("mean", "n", "flags")
SPEED = Layout("a", {"x": Series("wind_speed", "m/s", 10.0, FIELDS)})
HEAT = Layout("b", {"x": Series("temperature", "°C", None, FIELDS)})
RECORDS = [
    Record("t", 0, 1, {"x": {"mean": 1.5, "n": 3, "flags": ["spike", "stuck"]}}, SPEED),
    Record("t", 1, 2, {}, SPEED),
    Record("t", 2, 3, {"x": {"n": 0, "flags": ["no_data", "stuck"]}}, SPEED),
    Record("t", 3, 4, {"x": {"mean": 20.0, "n": 1, "flags": []}}, HEAT),
]


def test_columns_have_what_the_records_have_however_they_were_cut():
    for size in (1, 2, 4):
        columns = joined(columns_from(RECORDS[at : at + size]) for at in range(0, 4, size))
        np.testing.assert_equal(columns.numbers("x"), [1.5, np.nan, np.nan, 20])
        np.testing.assert_equal(columns.heights("x"), [10, 10, 10, np.nan])
        assert columns.texts("x", "flags").tolist() == ["spike,stuck", None, "no_data,stuck", ""]
        assert columns.flagged("x", {"spike", "icing"}).tolist() == [True, False, False, False]
        assert columns.present("x").tolist() == [True, False, True, True]
        assert columns.flag_counts("x") == {"spike": 1, "stuck": 2, "no_data": 1}
        assert repr(list(columns.records("t"))) == repr(RECORDS)


def test_values_of_another_quantity_can_be_left_out():
    columns = columns_from(RECORDS).under(HEAT.series)
    np.testing.assert_equal(columns.numbers("x"), [np.nan, np.nan, np.nan, 20])
    assert columns.present("x").tolist() == [False, False, False, True]


def test_no_records_give_empty_columns():
    columns = joined(chunks_from([], [("x", "mean")]))
    assert (len(columns), len(columns.numbers("x")), len(columns.heights("x"))) == (0, 0, 0)


def test_rounding_spares_other_and_keeps_bearings_under_360():
    kinds = {"ws": "wind_speed", "wd": "wind_direction", "count": "other"}
    layout = Layout("a", {name: Series(kind, "", None, FIELDS) for name, kind in kinds.items()})
    means = {"ws": 1.0512000000000001, "wd": 359.99999, "count": 123456789.25}
    record = Record("t", 0, 1, {name: {"mean": mean} for name, mean in means.items()}, layout)
    assert [one["mean"] for one in rounded(record).values()] == [1.0512, 0.0, 123456789.25]
