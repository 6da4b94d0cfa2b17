"""Linear hypotheses about named parameters."""

import re
from typing import Any

import numpy as np
import pandas as pd
import patsy

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import FormulaError, listing, suggestion


def linear_constraints(hypotheses: Any, names: list[str]) -> tuple[Floats, Floats]:
    """Return R and q of ``R @ params = q``, from text or arrays."""
    try:
        constraint = patsy.DesignInfo(names).linear_constraint(hypotheses)
    except (patsy.PatsyError, ValueError) as error:
        if isinstance(hypotheses, str) and (typed := _unknown_label(hypotheses, names)):
            raise FormulaError(
                f"The hypothesis names {typed!r}, which is not among the labels of params. "
                + suggestion(typed, names)
            ) from None
        cause = getattr(error, "message", error)
        raise FormulaError(
            f"The hypothesis cannot be read: {cause}. Write equations in the labels of params, "
            f"such as {listing(names, 3)}, or give a matrix with {len(names)} columns."
        ) from None
    return np.asarray(constraint.coefs), np.ravel(constraint.constants)


def positions_of(column: Any, labels: pd.Index) -> Ints:
    """Return the positions of some parameters, given by label or by position, or of all."""
    if column is None:
        return np.arange(len(labels))
    wanted = np.atleast_1d(column)
    if wanted.dtype.kind in "iu":
        return np.arange(len(labels))[wanted]
    positions = labels.get_indexer(pd.Index(wanted))
    for typed in wanted[positions < 0][:1]:
        raise FormulaError(
            f"column= names {str(typed)!r}, which is not among the labels of params. "
            + suggestion(typed, labels)
        )
    return positions


def _unknown_label(text: str, names: list[str]) -> str | None:
    for name in sorted((name for name in names if name in text), key=len, reverse=True):
        text = re.sub(rf"(?<![\w:]){re.escape(name)}(?![\w:\[])", " ", text)
    word = re.search(r"(?<![\w.])[^\W\d][^\s=,+*/]*", text)
    return word[0] if word else None
