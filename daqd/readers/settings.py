"""The driver of an instrument whose readings come from a logger's files."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

from daqd.protocols.base import Driver
from daqd.readers.time.zones import Zone
from daqd.schema import Duration, Instant, Parsed, Problem, Settings

DateOrder = Literal["dmy", "mdy", "ymd"]
RepeatedHour = Literal["first", "second", "skip"]

_ROLES = ("column", "date", "year", "month", "day", "day_of_year", "hour", "minute", "second", "hhmm")


def _parse_separator(text: str) -> str:
    if len(text) != 1 or text.isalnum() or text in '"\r\n':
        raise ValueError('expected one sign, such as ";", "\\t" or " "')
    return text


class TimeColumns(Settings, frozen=True, kw_only=True):
    """The columns that give a row's time. A lone name stands for `column`."""

    shorthand = "column"

    column: str | None = None
    """The column with the date and time, or with the time of day where other columns give the date."""
    format: str | None = None
    """How `column` is written, in `strptime` codes, if daqd does not know the form: `"%y%j %H%M"`."""
    epoch: Instant | None = None
    """`column` is a number, and this is the time at which it is 0: `1899-12-30` for a spreadsheet's days."""
    unit: Duration | None = None
    """With `epoch`: what the number counts, such as `1d` or `1s`."""
    date: str | None = None
    """The column with the date."""
    year: str | None = None
    """The column with the year."""
    month: str | None = None
    """The column with the month, from 1 to 12."""
    day: str | None = None
    """The column with the day of the month."""
    day_of_year: str | None = None
    """The column with the day of the year. 1 is 1 January, and 1.5 its noon."""
    hour: str | None = None
    """The column with the hour, which may have a fraction."""
    minute: str | None = None
    """The column with the minute."""
    second: str | None = None
    """The column with the second."""
    hhmm: str | None = None
    """The column with hour and minute as one number, from 0 to 2400."""

    @property
    def names(self) -> dict[str, str]:
        """Setting to column, for those that name one."""
        return {role: name for role in _ROLES if (name := getattr(self, role))}

    def problems(self) -> Iterator[Problem]:
        given = set(self.names)
        dates = given & {"date", "year", "month", "day", "day_of_year"}
        if dates not in ({"date"}, {"year", "month", "day"}, {"year", "day_of_year"}) and given != {"column"}:
            yield Problem(
                (),
                "expected 'column' alone, or a date: 'date', 'year' and 'day_of_year', or 'year', "
                "'month' and 'day'",
            )
        elif len(given & {"column", "hhmm"}) + bool(given & {"hour", "minute"}) > 1:
            yield Problem((), "expected the time of day once: 'column', 'hhmm', or 'hour' and 'minute'")
        if self.format and not re.search("%[yYGcx]", self.format):
            yield Problem(("format",), "expected a form with the year, %Y or %y")
        if (self.epoch is None) != (self.unit is None):
            yield Problem((), "expected 'epoch' and 'unit' together")
        elif (self.unit or self.format) and (given != {"column"} or (self.unit and self.format)):
            yield Problem((), "expected either 'format' or 'epoch', and then 'column' alone")


class FileDriver(Driver, frozen=True, kw_only=True):
    """Reads a logger's files. Every setting is found from the file where that is possible."""

    time: TimeColumns | None = None
    """The columns that give a row's time."""
    timezone: Zone | None = None
    """The zone of times that name none. Default: the one in the file's header, else UTC."""
    date_order: DateOrder | None = None
    """The order of day, month and year, for dates such as 01/02/2026."""
    repeated_hour: RepeatedHour | None = None
    """Which pass of autumn's repeated hour a row is in, where the order of the rows does not tell."""
    separator: Annotated[str, Parsed("character", _parse_separator)] | None = None
    """What stands between the cells. A space stands for any run of spaces and tabs."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    columns: tuple[str, ...] = ()
    """Names for the columns, from the left. Without these or a header they are `column1`, `column2`, ..."""
    rows: dict[str, str] | None = None
    """Read only the rows that have these cells in these columns: `{Turbine: T07}`."""
    sheet: str | None = None
    """The sheet of a workbook, where several hold a table."""

    def field_names(self) -> None:
        return None
