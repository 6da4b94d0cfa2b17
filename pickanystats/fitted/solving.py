"""Solving a problem, from the starts that the user asked for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, FormulaError, suggestion
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import Controls
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.optimize.brief import brief_search
from pickanystats.optimize.object_effects import search_with_object_effects
from pickanystats.optimize.search import search
from pickanystats.problem.labelled import as_frame, coordinates_for, rows_for
from pickanystats.problem.problem import Problem
from pickanystats.problem.regressors import Regressors
from pickanystats.tables.labels import match

_GIVEN = ("objects", "persons", "thresholds", "saliences")


def solve(problem: Problem, controls: Controls, start: object = "svd") -> Fit:
    """Search for the best optimum. `start` is a name, labelled values or an earlier fit."""
    given = []
    if isinstance(start, Fit):
        given = [carried_over(start, problem)]
    elif not isinstance(start, str):
        given = [_given_values(start, problem)]
    elif start not in ("svd", "random"):
        raise FormulaError(
            f"start={start!r} is unknown. Use 'svd', 'random', coordinates or an earlier result."
        )
    return solve_from(problem, controls, given, not (isinstance(start, str) and start == "random"))


def solve_from(
    problem: Problem,
    controls: Controls,
    given: Sequence[Parameters],
    rational: bool = True,
    briefly: bool = False,
) -> Fit:
    """Search from `given` values of the parameters, or from the usual starts without any."""
    structure = Structure(problem.family, problem.design)
    _refuse_taken_names(structure)
    if problem.spec.object_effects:
        structure, solution = search_with_object_effects(structure, controls, rational, given)
        problem = replace(problem, design=structure.design)
    else:
        solution = (brief_search if briefly else search)(structure, controls, rational, given)
    if problem.has_separated_effects:
        solution = replace(solution, converged=False)
    return Fit(problem, structure, solution, controls, np.eye(problem.spec.dim))


def _refuse_taken_names(structure: Structure) -> None:
    """Refuse a covariate of the answers whose name `params` uses for something else."""
    if (coding := structure.design.coding) is None:
        return
    values = structure.layout.expand(np.ones(structure.layout.size))
    for block in (each for each in structure.layout.blocks if each.name != "coefs"):
        for entry in block.entries(values) if callable(block.entries) else block.entries:
            labels = [entry.labels] if isinstance(entry.labels, str) else entry.labels
            patterns = (re.escape(label.replace("{dim}", "dim{k}")) for label in labels)
            taken = "|".join(re.sub(r"\\{\w+\\}", ".+", pattern) for pattern in patterns)
            for name in filter(re.compile(taken).fullmatch, coding.names):
                raise FormulaError(
                    f"params already uses the label {name!r}, so no covariate can have that name. "
                    "Give the variable another with data.rename()."
                )


def _given_values(start: object, problem: Problem) -> Parameters:
    """Read the objects' coordinates, or a mapping with any of `_GIVEN`."""
    spec, response = problem.spec, problem.response
    if not isinstance(start, Mapping) or not start.keys() & set(_GIVEN):
        start = {"objects": start}
    values: Parameters = {}
    for name, given in start.items():
        place = f"start[{name!r}]"
        if name not in _GIVEN:
            raise FormulaError(f"{place} is unknown. {suggestion(name, _GIVEN)}")
        usable = {
            "objects": not spec.objects_fixed,
            "persons": spec.places_persons and not spec.persons_fixed,
            "thresholds": spec.threshold in ("object", "person"),
            "saliences": spec.salience is not None,
        }
        if not usable[name]:
            raise FormulaError(f"This model does not estimate {place}. Leave it out.")
        if name == "objects":
            values[name] = _points(given, response.objects, problem.object_regressors, spec, place)
        elif name in ("persons", "saliences"):
            regressors = problem.person_regressors if name == "persons" else None
            values[name] = problem.by_row(_points(given, response.persons, regressors, spec, place))
        elif spec.threshold == "object":
            values[name] = rows_for(as_frame(given, place), response.objects, place)[:, 0]
        else:
            levels = rows_for(as_frame(given, place), response.persons, place)[:, 0]
            values["person_thresholds"] = problem.by_row(levels)
    return values


def _points(
    given: object, labels: pd.Index, regressors: Regressors | None, spec: Spec, place: str
) -> Floats:
    """Read a row for each label or, where covariates place the points, for each coefficient."""
    if regressors and (match(regressors.columns, as_frame(given, place).index) >= 0).all():
        return regressors.matrix @ coordinates_for(given, regressors.columns, spec.dim, place)
    return coordinates_for(given, labels, spec.dim, place)


def refuse_useless_start(old: Fit, spec: Spec) -> None:
    """Refuse an earlier fit from which nothing would carry over."""
    if spec.has_classes and not _has_map_for(old, spec):
        raise FormulaError(
            f"start= is a fit of {old.problem.formula}, which has not {spec.segments} latent "
            "classes to start from. Leave it out."
        )
    if spec.dim and not _has_map_for(old, spec):
        raise FormulaError(
            f"start= is a fit of {old.spec.term}(dim={old.spec.dim}), which has no map to "
            f"start {spec.term}() from. Leave it out, or give coordinates."
        )


def _has_map_for(old: Fit, spec: Spec) -> bool:
    if spec.has_classes:
        return old.spec.has_classes and old.spec.segments == spec.segments
    return old.spec.dim > 0 and type(old.spec.geometry) is type(spec.geometry)


def carried_over(old: Fit, problem: Problem) -> Parameters:
    """Express an earlier fit, as nearly as possible, in the parameters of a new problem."""
    spec, response = problem.spec, problem.response
    objects = match(response.objects, old.objects)
    if (objects < 0).any() or old.problem.response.kind != response.kind:
        raise DataError(
            "start= is a fit to other objects or another kind of answer. "
            "Give a fit that has all of these objects, or use start='svd'."
        )
    if not _has_map_for(old, spec):
        return {}
    values = dict(old.shown)
    for name in old.layout.named("object"):
        values[name] = values[name][objects]
    for term in old.structure.terms:
        values = term.carried_over(values, objects, spec.dim)
    if spec.joint:
        values["persons"] = old.places[0]
    persons = problem.by_row(match(response.persons, old.persons))
    for name in values.keys() & {"persons", *old.layout.named("person")}:
        found = values[name][old.problem.row[persons]]
        found[persons < 0] = found.mean(axis=0)
        values[name] = found
    _match_population(values, old, problem)
    _match_thresholds(values, old, problem)
    _match_effects(values, old, problem)
    values = problem.family.carried_over(values, old.family)
    return _with_dimensions(values, old.spec.dim, spec.dim)


def _match_population(values: Parameters, old: Fit, problem: Problem) -> None:
    spec = problem.spec
    if not spec.joint and not old.spec.person_terms:
        values["persons"] = np.zeros((problem.design.n_persons, old.spec.dim))
    has_population = old.spec.has_spread or old.spec.has_classes
    if spec.joint or not has_population or old.spec.segments != spec.segments:
        for name in (*old.layout.named("segment"), "membership"):
            values.pop(name, None)
    if old.spec.nodes != spec.nodes or old.spec.dim != spec.dim:
        values.pop("log_masses", None)


def _match_effects(values: Parameters, old: Fit, problem: Problem) -> None:
    """Carry over the effects of the plain terms that both models have."""
    before, after = old.problem.design.coding, problem.design.coding
    effects = pd.Series(before.effects(values), before.names) if before else pd.Series(dtype=float)
    if after:
        values["coefs"] = np.linalg.solve(after.basis, effects.reindex(after.names, fill_value=0.0))


def _match_thresholds(values: Parameters, old: Fit, problem: Problem) -> None:
    design, spec = problem.design, problem.spec
    by_object = values.get("thresholds", np.zeros(design.n_objects))
    by_person = values.get("person_thresholds", np.zeros(design.n_persons))
    values["thresholds"] = by_object + by_person.mean()
    values["person_thresholds"] = by_person + by_object.mean()
    if old.spec.estimates_mean and not spec.estimates_mean and not spec.joint:
        mean = np.exp(old.shown["log_shares"]) @ old.shown["centres"]
        values |= spec.geometry.about(mean, values)


def _with_dimensions(values: Parameters, old: int, new: int) -> Parameters:
    """Drop the last dimensions, or add small ones: at zero a new dimension could never grow."""
    if old == new or not values:
        return values
    rng, more = np.random.default_rng(0), max(new - old, 0)
    size = 0.2 * float(np.sqrt((values["objects"] ** 2).mean()))
    for name in values.keys() & {"objects", "persons", "centres"}:
        extra = size * rng.normal(size=(len(values[name]), more))
        values[name] = np.hstack([values[name], extra])[:, :new]
    if "saliences" in values:
        extra = np.ones((len(values["saliences"]), more))
        values["saliences"] = np.hstack([values["saliences"], extra])[:, :new]
    if "variances" in values:
        values["variances"] = values["variances"].mean(axis=1, keepdims=True)
    if "spread" in values:
        widths = np.linalg.norm(values["spread"], axis=2)
        extra = np.full((len(widths), more), 0.5 * widths.mean())
        values["spread"] = np.hstack([widths, extra])[:, :new, None] * np.eye(new)
    return values
