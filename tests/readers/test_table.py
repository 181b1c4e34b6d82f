import pytest

from daqd.errors import InputError
from daqd.readers.table import read_columns


def columns(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return read_columns(tmp_path / "table.csv", ["speed", "frequency"])


def test_names_units_and_lines(tmp_path):
    found = columns(tmp_path, "Run 7\n\nFrequency [Hz];Speed (m/s)\n81,5;4\n1.234,5;56,25\n")
    assert {name: values.tolist() for name, values in found.values.items()} == {
        "speed": [4, 56.25],
        "frequency": [81.5, 1234.5],
    }
    assert (found.units, found.lines) == ({"speed": "m/s", "frequency": "Hz"}, [4, 5])


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!", "#NAME?"])
@pytest.mark.parametrize("line", [2, 3])
def test_a_spreadsheets_error_is_no_comment(tmp_path, error, line):
    lines = ["speed,frequency", "4,80", "5,100"]
    lines.insert(line - 1, f"{error},90")
    with pytest.raises(InputError, match=f"table.csv:{line}: expected a number for 'speed'"):
        columns(tmp_path, "\n".join(lines))
