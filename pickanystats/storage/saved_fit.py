"""A fit as a record and arrays. docs/saved-format.md describes them.

A file holds what the user gave and the parameters by their meaning, never the search's own
free numbers, so that it outlives any change to the layout.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, FormulaError
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_options, controls_from
from pickanystats.formula.parse import parse
from pickanystats.inference.separation import Separation
from pickanystats.integrate.rules import Lattice, Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.quadrature import Plan, given_rule
from pickanystats.optimize.solution import Solution
from pickanystats.problem.problem import Problem, pose
from pickanystats.storage.archive import Archive, read_archive, write_archive
from pickanystats.storage.values import decode_labels, encode_labels

_SCALARS: dict[str, Callable[[Any], Any]] = {
    "llf": float,
    "objective": float,
    "integration_error": float,
    "converged": bool,
    "iterations": int,
    "starts": int,
    "recurred": int,
}
_SEARCH = ("starts", "seed", "maxiter", "tol")
_MOST_NODES = 2_000_000
_FIXED = ("fixed_objects", "fixed_persons")


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write the file."""
    problem, solution, spec = fit.problem, fit.solution, fit.spec
    options = {name: value for name, value in problem.options.items() if name not in _FIXED}
    # Defaults that a later release might choose differently.
    options |= {"penalty": spec.penalty, "transform": spec.transform, "nodes": spec.nodes}
    record: dict[str, Any] = {
        "formula": str(problem.formula),
        "options": options,
        "search": {name: getattr(fit.controls, name) for name in _SEARCH},
        "solution": {name: kind(getattr(solution, name)) for name, kind in _SCALARS.items()},
        "lattice": None,
    }
    if plan := solution.plan:
        spacing, radius = list(plan.lattice.spacing), list(plan.lattice.radius)
        record["lattice"] = {"spacing": spacing, "radius": radius, "follows": plan.adaptive}
    arrays: dict[str, np.ndarray] = {
        name: values[problem.row] if name in fit.layout.named("person") else values
        for name, values in fit.parameters.items()
    }
    arrays["axes"] = fit.axes
    arrays["separated_persons"] = solution.separation.persons[problem.row]
    arrays["separated_objects"] = solution.separation.objects
    if solution.rule.centres is not None and solution.rule.factors is not None:
        arrays["node_centres"] = solution.rule.centres[problem.row]
        arrays["node_factors"] = solution.rule.factors[problem.row]
    for name in problem.options.keys() & set(_FIXED):
        record[name] = encode_labels(problem.options[name].index)
        arrays[name] = problem.options[name].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    write_archive(path, problem.data, record, arrays)


def load(path: str | os.PathLike[str], trust: bool) -> Fit:
    """Read the file."""
    if not isinstance(trust, bool):
        raise ValueError(f"trust= must be True or False, not {trust!r}.")
    archive = read_archive(path)
    try:
        return _restored(archive, trust)
    except (DataError, FormulaError):
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise DataError(
            f"{os.fspath(path)!r} is damaged: it does not hold a whole fit ({error!r}). "
            "Save the fit again."
        ) from error


def _restored(archive: Archive, trust: bool) -> Fit:
    record, arrays = archive.record, archive.arrays
    fixed = {k: pd.DataFrame(arrays[k], decode_labels(record[k])) for k in _FIXED if k in record}
    options = check_options(record["options"] | fixed)
    problem = pose(parse(record["formula"]), archive.data, options, trust)
    structure = Structure(problem.family, problem.design)
    controls = controls_from(check_options(record["search"]))
    identity, solution = np.eye(problem.spec.dim), _solution(archive, problem, structure)
    axes = _array(archive, "axes", identity.shape)
    if not np.allclose(axes.T @ axes, identity):
        raise ValueError("the axes are not at right angles")
    fit = Fit(problem, structure, solution, controls, identity)
    return replace(fit, turn=fit.canonical_axes.T @ axes)


def _array(archive: Archive, name: str, shape: tuple[int, ...]) -> np.ndarray:
    array = archive.arrays[name]
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} does not suit the model")
    return array


def _by_row(archive: Archive, problem: Problem, name: str, *shape: int) -> np.ndarray:
    """Read an array with a row for each person, and keep one for each row of the design."""
    return problem.by_row(_array(archive, name, (len(problem.row), *shape)))


def _solution(archive: Archive, problem: Problem, structure: Structure) -> Solution:
    blanks = structure.layout.expand(np.ones(structure.layout.size))
    parameters = {
        name: _by_row(archive, problem, name, *blank.shape[1:])
        if name in structure.layout.named("person")
        else _array(archive, name, blank.shape)
        for name, blank in blanks.items()
    }
    with np.errstate(all="ignore"):
        free = structure.layout.pack(parameters)
    if not np.isfinite(free).all():
        raise ValueError("some estimates are impossible")
    plan, rule = _integration(archive, problem, structure)
    separation = Separation(
        _by_row(archive, problem, "separated_persons").astype(bool),
        _array(archive, "separated_objects", (problem.design.n_objects,)).astype(bool),
    )
    scalars = {name: kind(archive.record["solution"][name]) for name, kind in _SCALARS.items()}
    return Solution(free=free, rule=rule, plan=plan, separation=separation, **scalars)


def _integration(
    archive: Archive, problem: Problem, structure: Structure
) -> tuple[Plan | None, Rule]:
    if (rule := given_rule(structure)) is not None:
        return None, rule
    saved, spec = archive.record["lattice"], problem.spec
    sizes = np.array([saved["spacing"], saved["radius"]], dtype=float)
    if sizes.shape != (2, spec.dim) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise ValueError("the lattice does not suit the model")
    plan = Plan(Lattice(*map(tuple, sizes.tolist())), bool(saved["follows"]))
    if not plan.finer().lattice.is_within(_MOST_NODES):
        raise ValueError(f"the lattice is past the limit of {_MOST_NODES:,} nodes")
    rule = plan.lattice.rule()
    if plan.adaptive:
        shape = (spec.segments, spec.dim)
        centres = _by_row(archive, problem, "node_centres", *shape)
        factors = _by_row(archive, problem, "node_factors", *shape, spec.dim)
        rule = replace(rule, centres=centres, factors=factors)
    return plan, rule
