"""The package's errors and warnings. Each message names a place, a cause and a remedy."""

import difflib
import functools
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from inspect import currentframe
from pathlib import Path

from numpy.linalg import LinAlgError

#: The files between a user's line and a warning. Results are computed in cached properties.
_OURS = (str(Path(__file__).parent / "_")[:-1], functools.__file__)
#: How the arithmetic of a fit can break down. Work on many fits goes on without that one.
BREAKDOWNS = (LinAlgError, ArithmeticError, MemoryError)


class DataError(ValueError):
    """The data cannot be read, or cannot be used as they are.

    Examples
    --------
    >>> import pickanystats as pa
    >>> issubclass(pa.DataError, ValueError)
    True
    """


class FormulaError(ValueError):
    """The formula or an option is misspelt, or asks for a model that makes no sense.

    Examples
    --------
    >>> import pickanystats as pa
    >>> issubclass(pa.FormulaError, ValueError)
    True
    """

    #: The name that was not found, for a caller who sees the whole Dataset and may know why.
    unknown_variable: str | None = None


class DataWarning(UserWarning):
    """Part of the data was left out, or does not suit the model.

    Examples
    --------
    >>> import warnings, pickanystats as pa
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pa.DataWarning)
    """


class ConvergenceWarning(UserWarning):
    """The estimates may not be the best optimum, or the integral may be inexact.

    Examples
    --------
    >>> import warnings, pickanystats as pa
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pa.ConvergenceWarning)
    """


class SeparationWarning(UserWarning):
    """Some answers are fitted perfectly, so the likelihood has no finite maximum.

    Examples
    --------
    >>> import warnings, pickanystats as pa
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pa.SeparationWarning)
    """


class IdentificationWarning(UserWarning):
    """The data or the formula cannot determine part of the map.

    Examples
    --------
    >>> import warnings, pickanystats as pa
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pa.IdentificationWarning)
    """


@dataclass(frozen=True)
class Finding:
    """A named check that failed. Without a `category` it is reported but not raised."""

    name: str
    category: type[Warning] | None
    message: str

    def announce(self) -> None:
        """Raise the warning."""
        if self.category:
            warn(self.message, self.category)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the user's line, however deep the call."""
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def counted(count: int, noun: str) -> str:
    """Return ``1 pair`` or ``2 pairs``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(labels: Iterable[object], most: int = 6) -> str:
    """Quote the first few labels for a message, and count the rest."""
    quoted = [repr(str(label)) for label in labels]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(typed: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest known name, or else lists the known ones."""
    by_lower_case = {str(name).lower(): str(name) for name in known}
    nearest = difflib.get_close_matches(str(typed).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    if not by_lower_case:
        return "There are none to choose from."
    return f"Choose from {listing(by_lower_case.values(), 12)}."
