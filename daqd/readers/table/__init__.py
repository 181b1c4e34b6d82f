"""Reads tables of text as people, loggers and spreadsheets save them."""

from daqd.readers.table.table import Batch, Columns, TextTable, read_columns

__all__ = ["Batch", "Columns", "TextTable", "read_columns"]
