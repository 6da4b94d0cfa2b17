"""A formula posed on a Dataset: the sample, its design, and checks before any fitting."""
