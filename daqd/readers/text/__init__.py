"""From a path to lines of text."""
