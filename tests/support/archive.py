import logging

from daqd.store.archive import archive_files
from daqd.store.timeline import eras, read_files


def read_archive(folder, since=None, until=None, on_damage=logging.warning):
    """Batches of entries from every era of a station's archive."""
    files = [file for era in eras(archive_files(folder)) for file in era]
    return read_files(files, since, until, on_damage)
