"""Records as a Parquet file, with the columns of the CSV export."""

import pickle
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import daqd
from daqd.config.site import Site
from daqd.measurements.columns import Columns, Numbers
from daqd.measurements.records import Series
from daqd.readers.rows import Stamp
from daqd.readers.text.converted import library
from daqd.readers.text.file import scratch_file
from daqd.writers.text import Column, columns_of

_GROUP_CELLS = 4_000_000


def write_parquet(
    path: Path,
    site: Site,
    table: str,
    series: Mapping[str, Series],
    chunks: Iterable[Columns],
    stamp: Stamp | None,
) -> int:
    """`stamp` keeps one of the two time columns. Says how many records there were."""
    arrow, parquet = (library(f"pyarrow{part}", "parquet", "Parquet") for part in ("", ".parquet"))
    columns = columns_of(series, heights=True)
    kinds = {column.label: arrow.string() for column in columns if column.field == "flags"}
    times, sizes = (stamp,) if stamp else ("start", "end"), []
    # A column's type shows only with its first value, and the file needs all of them at its start.
    with scratch_file() as spool:
        for chunk in chunks:
            arrays = {name: arrow.array(chunk.ends if name == "end" else chunk.starts) for name in times}
            for column in columns:
                arrays[column.label] = array = _array(arrow, chunk, column)
                if array.null_count < len(array) and kinds.get(column.label, arrow.int64()) == arrow.int64():
                    kinds[column.label] = array.type
            pickle.dump(arrow.table(arrays), spool)
            sizes.append(len(chunk))
        fields = [arrow.field(name, arrow.timestamp("us", "UTC")) for name in times] + [
            arrow.field(one.label, kinds.get(one.label, arrow.float64()), metadata=_unit(one))
            for one in columns
        ]
        schema = arrow.schema(
            fields, {"source": f"daqd {daqd.__version__}", "station": site.id, "table": table}
        )
        spool.seek(0)
        with path.open("wb") as file, parquet.ParquetWriter(file, schema, compression="zstd") as writer:
            group = []
            for number in range(1, len(sizes) + 1):
                group.append(pickle.load(spool).cast(schema))
                if number == len(sizes) or sum(map(len, group)) * len(schema) > _GROUP_CELLS:
                    writer.write_table(arrow.concat_tables(group))
                    group = []
    return sum(sizes)


def _unit(column: Column) -> dict[str, str] | None:
    return {"unit": column.unit} if column.unit else None


def _array(arrow: Any, chunk: Columns, column: Column) -> Any:
    values = chunk.values.get((column.name, column.field))
    if (
        values
        and not isinstance(values, Numbers)
        and any(isinstance(one, str | list) for one in values.words)
    ):
        return arrow.array(chunk.texts(column.name, column.field), arrow.string())
    numbers = chunk.numbers(column.name, column.field)
    if column.field == "height":
        numbers = np.where(np.isnan(numbers), chunk.heights(column.name), numbers)
    array = arrow.array(numbers, mask=np.isnan(numbers))
    return array.cast(arrow.int64()) if isinstance(values, Numbers) and values.whole else array
