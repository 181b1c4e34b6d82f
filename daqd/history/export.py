"""Writes a table's records in the form that the user chose."""

import contextlib
import fnmatch
import gzip
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from daqd.config.site import Site
from daqd.errors import InputError, RunError, suggest
from daqd.measurements.columns import chunks_from
from daqd.measurements.records import Layout, Record, Series
from daqd.readers.rows import Stamp
from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.times import FOREVER
from daqd.writers.text import CsvWriter, JsonLinesWriter, Toa5Writer, Writer

_ENDINGS = {".dat": "toa5", ".jsonl": "jsonl", ".nc": "netcdf", ".parquet": "parquet"}
_NOT_CSV = (".xlsx", ".xls", ".ods", ".json", ".tsv", ".zip")


class Export(Struct, frozen=True):
    format: str | None = None
    path: Path | None = None
    channels: Sequence[str] | None = None
    """Names or patterns, several to an entry with commas between."""
    stamp: str | None = None
    units: bool = False

    @property
    def kind(self) -> str:
        ending = Path(self.path.name.lower().removesuffix(".gz")).suffix if self.path else ""
        if not self.format and ending in _NOT_CSV:
            raise InputError(f"{self.path}: end the name in .csv, {', '.join(_ENDINGS)}, or give --format")
        return self.format or _ENDINGS.get(ending, "csv")

    def spare(self, sources: Iterable[Path]) -> None:
        """Refuses to write over a file that is being read."""
        if (
            self.path
            and self.path.is_file()
            and any(one.exists() and self.path.samefile(one) for one in sources)
        ):
            raise InputError(f"{self.path}: this is also being read; write to another file")

    def write(self, site: Site, table: str, series: Mapping[str, Series], records: Iterable[Record]) -> int:
        """Says how many records there were."""
        series = self.choose(series)
        stamp: Stamp = "start" if self.stamp == "start" else "end"
        if self.kind == "parquet":
            from daqd.writers.parquet import write_parquet

            if not self.path or self.path.suffix == ".gz":
                raise InputError("Parquet needs a plain file to write to: add --output FILE.parquet")
            with replacing(self.path) as partial:
                kept = stamp if self.stamp else None
                return write_parquet(partial, site, table, series, chunks_from(records), kept)
        if self.kind == "netcdf":
            from daqd.writers.netcdf import write_netcdf

            if not self.path or self.path.suffix == ".gz" or (self.path.exists() and not self.path.is_file()):
                raise InputError("NetCDF needs a plain file to write to: add --output FILE.nc")
            with replacing(self.path) as partial:
                try:
                    return write_netcdf(partial, site, table, series, records, stamp)
                except RuntimeError as error:  # how the library reports a full disk
                    raise RunError(f"{self.path}: cannot be written ({error}); is the disk full?") from None
        writer: Writer = CsvWriter(series, stamp=stamp if self.stamp else None, units=self.units)
        if self.kind == "toa5":
            writer = Toa5Writer(series, site.id, table, stamp=stamp)
        elif self.kind == "jsonl":
            writer = JsonLinesWriter(series, site.id)
        with self._opened() as write:
            write(writer.header().encode())
            count = 0
            for record in records:
                write(writer.row(record).encode())
                count += 1
        return count

    def write_samples(self, station: Station, since: int | None, until: int | None) -> None:
        from daqd.history.samples import read_samples
        from daqd.writers.samples import samples_csv

        if self.kind != "csv" or self.stamp:
            raise InputError("--samples gives CSV only, with each sample's own time")
        series = station.series(next(iter(station.tables)), FOREVER)
        sampled = {name: series[name] for name, channel in station.channels.items() if not channel.best_of}
        chosen = self.choose(sampled)
        units = [one.unit for one in chosen.values()] if self.units else None
        samples = read_samples(station, None, list(chosen), since, until)
        first = list(itertools.islice(samples, 1))  # so that a mistake comes before the header
        with self._opened() as write:
            for text in samples_csv(list(chosen), units, itertools.chain(first, samples)):
                write(text.encode())

    def write_model(self, station: Station, table: str) -> None:
        """The WRA data model that describes this table's CSV or TOA5."""
        from daqd.writers.wra import wra_model

        first = None
        with contextlib.suppress(InputError), StoreReader(station.storage.path) as store:
            first = next(store.records(table), None)
        names = [name for name in self.choose(station.series(table, FOREVER)) if name in station.channels]
        model = wra_model(station, table, names, first.start if first else 0, self.stamp != "start")
        with self._opened() as write:
            write(json.dumps(model, indent=2, ensure_ascii=False).encode() + b"\n")

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Callable[[bytes], object]]:
        if self.path:
            opener = gzip.open if self.path.suffix == ".gz" else open
            with replacing(self.path) as partial, opener(partial, "wb") as file:
                yield file.write
        else:
            yield sys.stdout.buffer.write
            sys.stdout.flush()

    def choose(self, series: Mapping[str, Series]) -> dict[str, Series]:
        chosen: dict[str, Series] = {}
        for pattern in (part.strip() for entry in self.channels or ["*"] for part in entry.split(",")):
            if not (names := fnmatch.filter(series, pattern)) and pattern not in ("", "*"):
                raise InputError(f"there is no channel '{pattern}' in this table{suggest(pattern, series)}")
            chosen |= {name: series[name] for name in names}
        return chosen


def series_of(layouts: Iterable[Layout]) -> dict[str, Series]:
    """Every name and field of some layouts, the newest of which comes first."""
    series: dict[str, Series] = {}
    for layout in layouts:
        for name, one in layout.series.items():
            newer = series.get(name, one)
            height = one.height if newer.height is None else newer.height
            series[name] = replace(
                newer, fields=tuple(dict.fromkeys(newer.fields + one.fields)), height=height
            )
    return series


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write in place of `path`, which a failure leaves as it was."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: {'that is a folder' if path.is_dir() else 'its folder does not exist'}")
    if path.exists() and (path.is_symlink() or not path.is_file()):  # such as /dev/stdout
        yield path
        return
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)
