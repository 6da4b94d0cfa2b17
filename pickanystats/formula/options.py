"""The keyword options of a fit, each checked by itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from pickanystats.errors import FormulaError, suggestion

MOST_STARTS = 10_000
MOST_NODES_PER_DIMENSION = 301

_FORMULA_OPTIONS = [
    "dim",
    "threshold",
    "power",
    "salience",
    "centroid",
    "stretch",
    "noise",
    "variance",
    "isotropic",
    "sampling",
]


@dataclass(frozen=True)
class Controls:
    """How to search for the optimum. None leaves a choice to the estimator."""

    starts: int | None = None
    seed: int = 0
    maxiter: int | None = None
    tol: float | None = None
    n_jobs: int | None = None
    progress: bool | None = None


#: Options that steer one search, and leave the model as it is.
SEARCH_OPTIONS = frozenset({"start", *(field.name for field in fields(Controls))})

_Check = tuple[Callable[[Any], bool], str]


def _one_of(*choices: str) -> _Check:
    return lambda value: isinstance(value, str) and value in choices, " or ".join(
        map(repr, choices)
    )


def _is_number(value: Any, kind: type = Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _whole(least: int, most: int = 2**63 - 1) -> _Check:
    span = f"from {least} to {most:,}" if most < 2**63 - 1 else f"of {least} or more"
    return (
        lambda value: _is_number(value, Integral) and least <= value <= most,
        f"a whole number {span}",
    )


_FLAG: _Check = (lambda value: isinstance(value, bool), "True or False")
_CHECKED_LATER: _Check = (lambda value: True, "")

_CHECKS: dict[str, _Check] = {
    "method": _one_of("marginal", "joint"),
    "link": _one_of("logit", "probit"),
    "penalty": (lambda x: _is_number(x) and isfinite(x) and x >= 0, "a number of 0 or more"),
    "truncated": _FLAG,
    "weights": (lambda value: isinstance(value, str), "the name of a person variable"),
    "weight_type": _one_of("frequency", "survey"),
    "fixed_objects": _CHECKED_LATER,
    "fixed_persons": _CHECKED_LATER,
    "nodes": _whole(2, MOST_NODES_PER_DIMENSION),
    "latent": _one_of("normal", "empirical"),
    "likelihood": _one_of("exact", "approximate"),
    "transform": _one_of("ordinal", "linear", "power", "identity"),
    "cov_type": _one_of("hessian", "sandwich"),
    "start": _CHECKED_LATER,
    "starts": _whole(1, MOST_STARTS),
    "seed": _whole(0),
    "maxiter": _whole(1),
    "tol": (lambda x: _is_number(x) and isfinite(x) and x > 0, "a positive number"),
    "n_jobs": (lambda x: _is_number(x, Integral) and x != 0, "a whole number other than 0"),
    "progress": _FLAG,
}


def check_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that were given, refusing unknown names and impossible values."""
    given = {}
    for name, value in options.items():
        if name in _FORMULA_OPTIONS:
            raise FormulaError(
                f"{name}= belongs in the formula, as in 'choice ~ unfold({name}={value!r})'."
            )
        if name not in _CHECKS:
            raise FormulaError(f"There is no option {name!r}. {suggestion(name, _CHECKS)}")
        if value is None:
            continue
        given[name] = value.item() if isinstance(value, np.generic) else value
        accepts, wanted = _CHECKS[name]
        if not accepts(given[name]):
            shown = repr(value) if np.isscalar(value) else f"a {type(value).__name__}"
            raise FormulaError(f"{name}= must be {wanted}, not {shown}.")
    return given


def check_count(name: str, value: object, least: int) -> None:
    """Refuse an argument that is not a whole number of at least `least`."""
    accepts, wanted = _whole(least)
    if not accepts(value):
        raise ValueError(f"{name}= must be {wanted}, not {value!r}.")


def check_choice(name: str, value: object, choices: tuple[str | None, ...]) -> None:
    """Refuse an argument that is none of `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name}= must be {' or '.join(map(repr, choices))}, not {value!r}.")


def check_level(alpha: Any) -> None:
    """Refuse an `alpha` that is not a probability."""
    if not (_is_number(alpha) and 0 < alpha < 1):
        raise ValueError(f"alpha= must lie between 0 and 1, such as 0.05, not {alpha!r}.")


def controls_from(options: Mapping[str, Any]) -> Controls:
    """Pick out the options that steer the search."""
    return Controls(**{f.name: options[f.name] for f in fields(Controls) if f.name in options})
