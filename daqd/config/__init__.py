"""YAML to typed, checked settings, and the station file's sections."""
