"""What the parts hand each other: readings, moments and records, with their units, flags and formulae."""
