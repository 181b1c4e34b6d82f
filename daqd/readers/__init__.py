"""Reads users' files, in steps: `text`, `table`, a maker's `formats`, `time`, and a `draft` of settings."""
