"""Writes a table's records in the form that the user chose."""

import contextlib
import fnmatch
import gzip
import itertools
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from daqd.config.site import Site
from daqd.errors import InputError, RunError, suggest
from daqd.history.output_file import replacing
from daqd.measurements.columns import Columns
from daqd.measurements.records import Layout, Record, Series
from daqd.readers.rows import Stamp
from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.store.source import Computed, RecordSource
from daqd.times import FOREVER
from daqd.writers.identity import STATION, separated, series_of, stored_keys, stored_name
from daqd.writers.text import CsvWriter, JsonLinesWriter, Toa5Writer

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

    def write(
        self,
        site: Site,
        table: str,
        series: Mapping[str, Series],
        source: RecordSource,
        since: int | None,
        until: int | None,
    ) -> int:
        """Says how many records there were."""
        series = self.choose(series)

        def chunks() -> Iterator[Columns]:
            return (separated(one, series) for one in source.chunks(table, since, until, stored_keys(series)))

        stamp: Stamp = "start" if self.stamp == "start" else "end"
        if self.kind == "parquet":
            from daqd.writers.parquet import write_parquet

            if not self.path or self.path.suffix == ".gz":
                raise InputError("Parquet needs a plain file to write to: add --output FILE.parquet")
            with replacing(self.path) as partial:
                kept = stamp if self.stamp else None
                return write_parquet(partial, site, table, series, chunks(), kept)
        if self.kind == "netcdf":
            from daqd.writers.netcdf import write_netcdf

            if not self.path or self.path.suffix == ".gz" or (self.path.exists() and not self.path.is_file()):
                raise InputError("NetCDF needs a plain file to write to: add --output FILE.nc")
            with replacing(self.path) as partial:
                try:
                    return write_netcdf(partial, site, table, series, chunks(), stamp)
                except RuntimeError as error:  # how the library reports a full disk
                    raise RunError(f"{self.path}: cannot be written ({error}); is the disk full?") from None
        count = 0
        with self._opened() as write:
            if self.kind == "jsonl":
                lines = JsonLinesWriter(series, site.id)
                for record in source.records(table, since, until):
                    write(lines.row(record).encode())
                    count += 1
                return count
            writer = (
                Toa5Writer(series, site.id, table, stamp=stamp)
                if self.kind == "toa5"
                else CsvWriter(series, stamp=stamp if self.stamp else None, units=self.units)
            )
            write(writer.header().encode())
            for chunk in chunks():
                write(writer.rows(chunk).encode())
                count += len(chunk)
        return count

    def write_stored(
        self,
        station: Station,
        store: StoreReader,
        table: str,
        since: int | None,
        until: int | None,
        versions: bool,
    ) -> int:
        """With `versions`, each record after those that it replaced."""

        def every_version(table: str, since: int | None, until: int | None) -> Iterator[Record]:
            for chunk in store.chunks(table, since, until, ()):
                for end in chunk.ends.tolist():
                    yield from store.versions(table, end)

        store.warn_of_other_stations(station.site.id, table, since, until)
        layouts = store.layouts(table, since, until)
        site = _site_of(station.site, store, layouts)
        series = series_of(layouts + store.all_layouts() if versions else layouts) or station.series(
            table, FOREVER
        )
        return self.write(site, table, series, Computed(every_version) if versions else store, since, until)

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
        chosen = {name: one for name, one in series.items() if one == STATION}
        for pattern in (part.strip() for entry in self.channels or ["*"] for part in entry.split(",")):
            names = [name for name in series if fnmatch.filter((name, stored_name(name)), pattern)]
            if not names and pattern not in ("", "*"):
                raise InputError(f"there is no channel '{pattern}' in this table{suggest(pattern, series)}")
            chosen |= {name: series[name] for name in names}
        return chosen


def _site_of(site: Site, store: StoreReader, layouts: list[Layout]) -> Site:
    """The station that the newest of the records were made under."""
    if not layouts or layouts[0].station in ("", site.id):
        return site
    then = json.loads(store.recipe(layouts[0].settings) or "{}").get("site", {})
    place = {key: then.get(key) for key in ("name", "latitude", "longitude", "elevation")}
    return replace(site, id=layouts[0].station, **place)
