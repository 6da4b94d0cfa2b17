"""The keyword options of a fit, each checked by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from pickanystats.errors import FormulaError, suggestion
from pickanystats.model.options import (
    CHECKED_LATER,
    FLAG,
    POSITIVE,
    Option,
    Values,
    is_number,
    option,
    options_of,
    whole,
)
from pickanystats.model.spec import OPTIONS

_WORKERS = Values(lambda x: is_number(x, Integral) and x != 0, "a whole number other than 0")


@dataclass(frozen=True)
class Controls:
    """How to search for the optimum. None leaves a choice to the estimator."""

    starts: int | None = option(None, whole(1, 10_000))
    seed: int = option(0, whole(0))
    maxiter: int | None = option(None, whole(1))
    tol: float | None = option(None, POSITIVE)
    n_jobs: int | None = option(None, _WORKERS)
    progress: bool | None = option(None, FLAG)


#: Options that steer one search, and leave the model as it is.
SEARCH_OPTIONS = {"start": Option("start", "start", CHECKED_LATER), **options_of(Controls)}


def options_in(place: str) -> dict[str, Option]:
    """Return the options that are written in a term of the formula, or in the call of the fit."""
    return {name: each for name, each in (OPTIONS | SEARCH_OPTIONS).items() if each.place == place}


def check_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that were given, refusing unknown names and impossible values."""
    given, known = {}, options_in("fit")
    for name, value in options.items():
        if name in options_in("geometry"):
            raise FormulaError(
                f"{name}= belongs in the formula, as in 'choice ~ unfold({name}={value!r})'."
            )
        if name not in known:
            raise FormulaError(f"There is no option {name!r}. {suggestion(name, known)}")
        if value is None:
            continue
        given[name] = value.item() if isinstance(value, np.generic) else value
        if not known[name].values.accepts(given[name]):
            shown = repr(value) if np.isscalar(value) else f"a {type(value).__name__}"
            raise FormulaError(f"{name}= must be {known[name].values.wanted}, not {shown}.")
    return given


def check_count(name: str, value: object, least: int) -> None:
    """Refuse an argument that is not a whole number of at least `least`."""
    if not whole(least).accepts(value):
        raise ValueError(f"{name}= must be {whole(least).wanted}, not {value!r}.")


def check_choice(name: str, value: object, choices: tuple[str | None, ...]) -> None:
    """Refuse an argument that is none of `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name}= must be {' or '.join(map(repr, choices))}, not {value!r}.")


def check_level(alpha: Any) -> None:
    """Refuse an `alpha` that is not a probability."""
    if not (is_number(alpha) and 0 < alpha < 1):
        raise ValueError(f"alpha= must lie between 0 and 1, such as 0.05, not {alpha!r}.")


def controls_from(options: Mapping[str, Any]) -> Controls:
    """Pick out the options that steer the search."""
    return Controls(**{f.name: options[f.name] for f in fields(Controls) if f.name in options})
