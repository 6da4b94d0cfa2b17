"""Rebuilds all that the documentation takes from running code: `python -m docs.rebuild`."""
