"""``available=``: whether an object was on offer."""

from typing import Any

import numpy as np
import xarray as xr

from pickanystats.errors import DataError, counted, suggestion
from pickanystats.io.cells import code_key, distinct
from pickanystats.tables.labels import match
from pickanystats.tables.pick_codes import USUAL_PICK_CODES


def only_available(data: xr.Dataset, available: Any, given: np.ndarray | None = None) -> xr.Dataset:
    """Blank the answers about what was not on offer, and its covariates there.

    `given` marks the answers that the persons themselves gave, if the reader has added others.
    """
    if available is None:
        return data
    name, *others = data.data_vars
    (position,) = match([available], others)
    if position < 0:
        raise DataError(f"available={available!r} is no column. {suggestion(available, others)}")
    answers, column = data[name], others[position]
    marks = data[column].broadcast_like(answers).transpose(*answers.dims).to_numpy()
    codes, values = distinct(marks.ravel())
    meanings = [USUAL_PICK_CODES.get(code_key(value), np.inf) for value in values]
    offered = np.array([*meanings, np.nan])[codes].reshape(marks.shape)
    answered = answers.notnull().to_numpy()
    for at in np.argwhere(np.isinf(offered) | (np.isnan(offered) & answered))[:1]:
        typed = "is blank" if np.isnan(offered[*at]) else f"holds {str(marks[*at])!r}"
        raise DataError(
            f"available={available!r} {typed} for {_place(answers, at)}. It must say 1 or 0, or "
            "yes or no."
        )
    absent = offered == 0
    # That an object was not chosen says nothing, where it was not on offer.
    chosen = answered & (answers.to_numpy() != 0) if name == "choice" else answered
    for at in np.argwhere(absent & (chosen if given is None else given))[:1]:
        raise DataError(
            f"There is an answer for {_place(answers, at)}, which available={available!r} says "
            "was not on offer. Correct one of the two."
        )
    data, on_offer = data.drop_vars([column]), ~answers.copy(data=absent)
    for each, variable in data.data_vars.items():
        if set(variable.dims) == set(answers.dims):
            data[each] = variable.where(on_offer)
    note = f"{counted(int((absent & answered).sum()), 'answer')} concerned an object not on offer."
    return data.assign_attrs(notes="\n".join([*data.attrs.get("notes", "").splitlines(), note]))


def _place(answers: xr.DataArray, at: np.ndarray) -> str:
    labels = zip(answers.dims, at, strict=True)
    return ", ".join(f"{dim} '{answers.get_index(dim)[k]}'" for dim, k in labels)
