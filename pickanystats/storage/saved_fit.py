"""A fit as a record and arrays. docs/saved-format.md describes them.

A file holds what the user gave and the parameters by their meaning, never the search's own
free numbers, so that it outlives any change to the layout.
"""

import os
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, FormulaError
from pickanystats.estimate.quadrature import Plan, given_rule
from pickanystats.estimate.separation import Separation
from pickanystats.estimate.solution import Solution
from pickanystats.formula.options import check_options, controls_from
from pickanystats.formula.parse import parse
from pickanystats.formula.problem import Problem, pose
from pickanystats.likelihood.parameters import BY_PERSON
from pickanystats.likelihood.rules import Lattice
from pickanystats.likelihood.structure import Structure
from pickanystats.results.fit import Fit
from pickanystats.results.results import Results
from pickanystats.storage.archive import Archive, read_archive, write_archive
from pickanystats.storage.values import decode_labels, encode_labels

_SCALARS = {
    "llf": float,
    "objective": float,
    "integration_error": float,
    "converged": bool,
    "iterations": int,
    "starts": int,
    "recurred": int,
}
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
        "search": {
            k: v for k, v in asdict(fit.controls).items() if k not in ("n_jobs", "progress")
        },
        "solution": {name: kind(getattr(solution, name)) for name, kind in _SCALARS.items()},
        "lattice": solution.plan
        and {**asdict(solution.plan.lattice), "follows": solution.plan.follows},
    }
    arrays: dict[str, np.ndarray] = {
        name: values[problem.row] if name in BY_PERSON else values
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


def load(path: str | os.PathLike[str], trust: bool = False) -> Results:
    """Read a fit that `Results.save` wrote.

    Parameters
    ----------
    path : str or path
    trust : bool
        A formula is Python code. By default it may use only columns, literals, arithmetic,
        patsy's transforms and common NumPy functions. Allow more only for a file of your own.

    Returns
    -------
    Results

    Examples
    --------
    >>> import tempfile, pickanystats as pa
    >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/drinks.nc")
    ...     pa.load(f"{folder}/drinks.nc").formula
    'choice ~ vector(dim=1)'
    """
    if not isinstance(trust, bool):
        raise ValueError(f"trust= must be True or False, not {trust!r}.")
    archive = read_archive(path)
    try:
        return Results(_restored(archive, trust))
    except (DataError, FormulaError):
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DataError(
            f"{os.fspath(path)!r} is damaged: it does not hold a whole fit ({error!r}). "
            "Save the fit again."
        ) from error


def _restored(archive: Archive, trust: bool) -> Fit:
    record, arrays = archive.record, archive.arrays
    fixed = {k: pd.DataFrame(arrays[k], decode_labels(record[k])) for k in _FIXED if k in record}
    options = check_options(record["options"] | fixed)
    problem = pose(parse(record["formula"]), archive.data, options, trust)
    structure = Structure(problem.spec, problem.design)
    controls = controls_from(check_options(record["search"]))
    fit = Fit(
        problem,
        structure,
        _solution(archive, problem, structure),
        controls,
        np.eye(problem.spec.dim),
    )
    return replace(fit, turn=fit.canonical_axes.T @ arrays["axes"])


def _solution(archive: Archive, problem: Problem, structure: Structure) -> Solution:
    record, arrays = archive.record, archive.arrays
    parameters: dict[str, Floats] = {}
    for name, blank in structure.layout.expand(np.ones(structure.layout.size)).items():
        parameters[name] = problem.by_row(arrays[name]) if name in BY_PERSON else arrays[name]
        if parameters[name].shape != blank.shape or not np.isfinite(parameters[name]).all():
            raise ValueError(f"{name} does not suit the model")
    plan, rule = None, given_rule(structure)
    if rule is None:
        saved = record["lattice"]
        plan = Plan(Lattice(tuple(saved["spacing"]), tuple(saved["radius"])), saved["follows"])
        lattice = plan.lattice
        if len(lattice.radius) != problem.spec.dim or not lattice.is_within(2_000_000):
            raise ValueError("the lattice does not suit the model")
        rule = lattice.rule()
    if plan and plan.follows:
        centres, factors = (problem.by_row(arrays[f"node_{k}"]) for k in ("centres", "factors"))
        rule = replace(rule, centres=centres, factors=factors)
    return Solution(
        free=structure.layout.pack(parameters),
        rule=rule,
        plan=plan,
        separation=Separation(
            problem.by_row(arrays["separated_persons"]), arrays["separated_objects"]
        ),
        **{name: kind(record["solution"][name]) for name, kind in _SCALARS.items()},
    )
