"""Expected answers, given each person's own answers."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, listing
from pickanystats.families.family import Questions
from pickanystats.fitted.fit import Fit
from pickanystats.integrate.integral import exponentiate
from pickanystats.model.parameters import Parameters, for_persons
from pickanystats.model.predictor import LinearPredictor
from pickanystats.parallel import single_threaded_blas
from pickanystats.predict.newcomers import Audience, NewObjects
from pickanystats.tables.labels import match
from pickanystats.tables.responses import Response

#: Takes a scene, and returns any number of values for each person and point.
Reading = Callable[[LinearPredictor], Floats]


def posterior_readings(
    audience: Audience, reading: Reading, shown: Parameters | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """Yield posterior weights (n × Q) with the values at their nodes (m × n or 1 × Q).

    `shown` holds the objects to read, if they are not the fitted ones.
    """
    shown, points, values = shown or audience.parameters, None, np.zeros(0)
    for block in audience.integral.blocks(audience.parameters):
        if block.points is not points:
            points = block.points
            values = reading(audience.structure.predictor(for_persons(shown, block.rows), points))
        weights = block.log_joint
        weights /= exponentiate(weights)[0][:, None]
        yield weights, values


def average(weights: Floats, values: Floats) -> Floats:
    """Return each person's mean (n × m) of the values at their nodes."""
    if values.shape[1] == 1:
        return weights @ values[:, 0].T
    return np.einsum("nq,mnq->nm", weights, values)


def posterior_mean(audience: Audience, reading: Reading, shown: Parameters | None = None) -> Floats:
    """Return the mean reading of each person."""
    with single_threaded_blas():
        means = [average(*block) for block in posterior_readings(audience, reading, shown)]
    return np.concatenate(means)[audience.row]


def questions_of(response: Response) -> Questions:
    """Return the columns of a response."""
    if response.first is None:
        return Questions(np.arange(len(response.objects)))
    return Questions(response.first, response.second)


def expected_answers(
    audience: Audience, questions: Questions, shown: Parameters | None = None
) -> Floats:
    """Return the expected answers, person × question."""
    response = audience.structure.response
    expected = posterior_mean(
        audience, lambda predictor: response.expected(predictor, questions), shown
    )
    expected[:, questions.object < 0] = np.nan
    return expected


def predict(
    fit: Fit, objects: object, persons: object, pairs: object, data: xr.Dataset | None
) -> xr.DataArray:
    """Return labelled predictions. `Results.predict` explains the arguments."""
    if persons is not None and data is not None:
        raise ValueError("Give new persons either as persons= or as data=, not both.")
    if pairs is not None and fit.spec.kind != "pairs":
        raise ValueError(f"pairs= is for paired comparisons, and this fit is to {fit.spec.kind}.")
    source, response = fit.problem.data, fit.problem.response
    if data is not None:
        source, (audience, response) = data, Audience.from_answers(fit, data)
    elif persons is not None:
        audience = Audience.from_covariates(fit, persons)
    else:
        audience = Audience.fitted(fit)
    new = None if objects is None else NewObjects(fit, objects)
    shown = new.added_to(audience.parameters) if new else None

    coords: dict[Hashable, object]
    if fit.spec.kind != "pairs":
        across, labels = "object", new.labels if new else fit.objects
        questions = Questions(np.arange(len(labels)) + len(fit.objects) * bool(new))
        coords = {across: labels.rename(across)}
    elif pairs is None and new is None:
        across, questions = "pair", questions_of(response)
        coords = {k: v.variable for k, v in source.coords.items() if v.dims == (across,)}
        coords |= {name: source[name].variable for name in ("first", "second")}
    else:
        across, labels = "pair", new.all_labels if new else fit.objects
        questions = _listed_pairs(pairs, labels, len(fit.objects))
        ends = {"first": questions.object, "second": questions.rival}
        coords = {name: (across, labels[end].to_numpy()) for name, end in ends.items()}
    return xr.DataArray(
        expected_answers(audience, questions, shown),
        coords={"person": audience.labels.rename("person"), **coords},
        dims=("person", across),
        name=fit.problem.formula.response,
    )


def _listed_pairs(pairs: object, labels: pd.Index, present: int) -> Questions:
    """Read the pairs asked for. By default each new object meets every other object."""
    if pairs is None:
        every = [(k, j) for j, k in combinations(range(len(labels)), 2) if k >= present]
        return Questions(*np.array(every).T)
    if isinstance(pairs, pd.DataFrame) and {"first", "second"} <= set(pairs.columns):
        pairs = pairs[["first", "second"]]
    if isinstance(pairs, Iterable) and not isinstance(pairs, pd.DataFrame):
        pairs = list(pairs)
    table = np.array(pairs, dtype=np.object_)
    if table.ndim != 2 or table.shape[1] != 2:
        raise DataError("pairs= must be a list of (first, second), or a table with those columns.")
    position = match(table.ravel(), labels)
    if (position < 0).any():
        raise DataError(
            f"pairs= names {listing(pd.unique(table.ravel()[position < 0]))}, which the fit never "
            f"saw; it knows {listing(labels)}. Describe new objects with objects=."
        )
    return Questions(*position.reshape(-1, 2).T)
