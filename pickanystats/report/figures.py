"""Numbers as the tables print them. What is unknown is a dash."""

from math import floor, isnan, log10


def estimate(value: float, decimals: int = 3) -> str:
    """Return a number with fixed decimals, unless it is huge."""
    if isnan(value):
        return "-"
    return f"{value:z.{decimals}f}" if abs(value) < 1e9 else f"{value:.2e}"


def beside(value: float, error: float) -> str:
    """Return a number with enough digits to show its error, which large units make small."""
    if not 0 < error < 0.005:
        return estimate(value)
    decimals = 1 - floor(log10(error))
    return estimate(value, decimals) if decimals <= 6 else f"{value:.2e}"


def probability(value: float) -> str:
    """Return a p-value, which is never printed as zero."""
    return "<0.001" if value < 0.001 else estimate(value)
