"""Records and stations as the files that other programs read."""
