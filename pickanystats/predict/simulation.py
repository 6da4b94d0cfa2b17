"""New answers drawn from a fitted model."""

import numpy as np
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_count
from pickanystats.predict.in_situations import draw_in_situations
from pickanystats.tables.responses import in_order

_MOST_REDRAWS = 10_000
_CHUNK = 2_000_000


def draw_answers(fit: Fit, persons: Ints, rng: np.random.Generator) -> Floats:
    """Draw answers to what these `persons` were asked. One person may stand for several."""
    response = fit.problem.response
    questions, missing = fit.family.questions(response), np.isnan(response.values)[persons]
    values, pending = np.empty(missing.shape), np.arange(len(persons))
    for _ in range(_MOST_REDRAWS):
        for chunk in np.array_split(pending, 1 + len(pending) * missing.shape[1] // _CHUNK):
            local = fit.layout.for_persons(fit.parameters, fit.problem.row[persons[chunk]])
            points = fit.structure.population.draw(local, len(chunk), rng)
            predictor = fit.structure.predictor(local, points[:, None])
            asked = questions.of_persons(persons[chunk])
            if situations := fit.problem.situations:
                situations = situations.take(persons[chunk])
                drawn = draw_in_situations(fit.family, situations, asked, predictor, rng)
            else:
                drawn = fit.family.draw(predictor, asked, rng)[:, :, 0].T
            values[chunk] = np.where(missing[chunk], np.nan, drawn)
        # Whoever picks nothing would not be in a truncated sample: another takes their place.
        nothing = ~(values[pending] == 1).any(axis=1) & ~missing[pending].all(axis=1)
        pending = pending[nothing & fit.spec.truncated]
        if not len(pending):
            return values
    raise DataError(
        "Under this truncated fit almost no one picks anything, so a sample cannot be drawn. "
        "Refit with the default penalty."
    )


def simulate(fit: Fit, seed: int | None) -> xr.Dataset:
    """Return the fit's Dataset, with new answers."""
    if seed is not None:
        check_count("seed", seed, 0)
    problem, name = fit.problem, fit.problem.response.name
    values = draw_answers(fit, np.arange(len(fit.persons)), np.random.default_rng(seed))
    data = problem.data.copy(deep=True).load()
    old = in_order(data[name])
    whole = np.full(old.shape, np.nan)
    whole[problem.kept] = values.reshape(len(values), *old.shape[1:])
    data[name] = old.copy(data=whole).transpose(*data[name].dims)
    data.attrs.pop("notes", None)
    return data.assign_attrs(simulated=True, source=f"Simulated from the fit {problem.formula}")
