"""What a column's header says that it holds."""

from daqd.readers.labels.label import Label, Note, read_label

__all__ = ["Label", "Note", "read_label"]
