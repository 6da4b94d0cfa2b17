"""Named checks of a fit. docs/warnings.md explains each."""
