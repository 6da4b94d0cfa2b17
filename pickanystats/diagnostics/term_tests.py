"""A test of each term of the formula, on all the parameters that it has.

The evidence on a covariate of objects comes from the objects, which are few, however many persons
answered. So it is judged against the variation between freely estimated objects. Any other term
gets Wald's test, which for a covariate of persons allows for their number.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats, Ints
from pickanystats.diagnostics.counterparts import with_free_objects
from pickanystats.errors import counted
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.fitted.parameter_table import parameter_table
from pickanystats.inference.hypotheses import JointTest, hotelling, wald, wilks
from pickanystats.problem.regressors import Regressors

#: Each group of effects in `params`: the parameter that they explain, and the call around them.
_EFFECTS = {
    "object_coefs": ("objects", "objects"),
    "threshold_coefs": ("thresholds", "objects"),
    "person_coefs": ("persons", "persons"),
    "level_coefs": ("level_means", "persons"),
    "class_coefs": ("class_effects", "objects"),
    "membership_coefs": ("membership", "membership"),
}
#: A direction in which the objects vary less than this share of the most holds only the search's
#: rounding error.
_EMPTY = 1e-2
_NO_TEST = JointTest(np.nan, np.nan, np.nan, np.nan)
_NO_ERRORS = "A term whose effects have no standard errors has no test."


@dataclass(frozen=True)
class Tested:
    """The `table` of tests by term, and `notes` on how they were made, or why they were not."""

    table: pd.DataFrame
    notes: list[str]


@once_per_fit
def term_tests(fit: Fit) -> Tested:
    """Test every term that has effects."""
    table, rows, notes = parameter_table(fit), {}, []
    for (inside, name), where in term_positions(fit).items():
        term = f"{inside}({name})" if inside else name
        if inside == "objects":
            rows[term], note = _between_objects(fit, name)
        elif inside == "persons":
            rows[term], note = _between_persons(fit, where)
        else:
            rows[term] = wald(table.values[where], table.covariance(where))
            note = "A statistic without denominator degrees of freedom is Wald's chi-square."
            note = _NO_ERRORS if np.isnan(rows[term].pvalue) else note
        notes.append(note)
    frame = pd.DataFrame(list(rows.values()), list(rows), JointTest._fields, float)
    return Tested(frame, list(dict.fromkeys(notes)))


def term_positions(fit: Fit) -> dict[tuple[str, str], Ints]:
    """Return where in `params` the effects of each term stand, by its enclosing call and name."""
    table, found = parameter_table(fit), defaultdict(list)
    if coding := fit.problem.design.coding:
        for term, position in zip(
            coding.terms, np.flatnonzero(table.groups == "coefs"), strict=True
        ):
            found["", term].append(position)
    for group, (parameter, inside) in _EFFECTS.items():
        if len(where := np.flatnonzero(table.groups == group)):
            terms = fit.problem.regressors[parameter].terms
            for term, positions in zip(terms, where.reshape(len(terms), -1), strict=True):
                if term != "Intercept":
                    found[inside, term].extend(positions)
    return {term: np.array(positions) for term, positions in found.items()}


def _by_object(fit: Fit, rows: Floats) -> Floats:
    """Return a row for each object that has answers. Of three-way picks it is its items' mean."""
    design = fit.problem.design
    if fit.spec.third_way:
        return rows.reshape(*design.ways, -1).mean(axis=1)
    return rows[design.answers.asked]


def _between_objects(fit: Fit, term: str) -> tuple[JointTest, str]:
    """Regress the free objects' coordinates and intercepts on the covariates."""
    free = with_free_objects(fit)
    if free.solution.separation:
        return _NO_TEST, (
            "The terms of objects() have no test, because free objects have no finite estimates. "
            "Leave out penalty=0."
        )
    explained = explained_parameters(fit)
    estimates = np.column_stack([free.parameters[name] for name in explained])
    responses = _varying(_by_object(fit, estimates))
    regressors = next(iter(explained.values()))
    design, tested = _by_object(fit, regressors.matrix), np.array(regressors.terms) == term
    others = np.column_stack([np.ones(len(design)), design[:, ~tested]])
    test = wilks(responses, design[:, tested], others)
    objects = counted(len(design), "object")
    if np.isnan(test.pvalue):
        return test, (
            f"The terms of objects() have no test, because {objects} are too few to show how "
            f"objects vary beyond them in {counted(responses.shape[1], 'parameter')} each. Use "
            "fewer terms or fewer dimensions."
        )
    return (
        test,
        f"A term of objects() is judged by Wilks' F against the variation between the {objects}.",
    )


def _between_persons(fit: Fit, where: Ints) -> tuple[JointTest, str]:
    """Test the effects at the positions `where` on the persons' coordinates and intercepts."""
    spec, table, regressors = fit.spec, parameter_table(fit), fit.problem.person_regressors
    assert regressors is not None
    if spec.joint:
        return _NO_TEST, (
            "A joint fit takes persons with equal covariates as identical, so it has no valid "
            "test of a term of persons(). Use method='marginal' for one."
        )
    sizes = regressors.basis.shape[1] + 1, spec.dim + spec.random_intercept
    chi_square = wald(table.values[where], table.covariance(where))
    test = hotelling(chi_square, fit.problem.design.effective_persons, *sizes)
    if np.isnan(chi_square.pvalue):
        return test, _NO_ERRORS
    if np.isnan(test.pvalue):
        return test, "The terms of persons() have no test, because the persons are too few."
    return (
        test,
        "A term of persons() is judged by Hotelling's F against the variation between persons.",
    )


def explained_parameters(fit: Fit) -> dict[str, Regressors]:
    """Return the estimated parameters of objects that have covariates, with those."""
    names = fit.layout.named("object") - ({"objects"} if fit.spec.objects_fixed else set())
    return {name: each for name, each in fit.problem.regressors.items() if name in names}


def _varying(values: Floats) -> Floats:
    """Return the principal components of the objects' values, without the empty ones."""
    components, sizes, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    return components[:, sizes > _EMPTY * sizes.max()]
