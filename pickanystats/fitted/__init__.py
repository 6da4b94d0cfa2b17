"""A solved problem: the record from which every result is computed."""
