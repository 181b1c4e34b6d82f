"""A station file as a whole: its sections put together, loaded and checked against each other."""
