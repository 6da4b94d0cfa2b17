"""A fit as a record and arrays. docs/saved-format.md describes them.

A file holds what the user gave and the parameters by their meaning, never the search's own
vector θ, so that it outlives any change to the layout.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, DataWarning, FormulaError, warn
from pickanystats.families.registry import choose_family
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_options, controls_from
from pickanystats.formula.parse import parse
from pickanystats.inference.separation import Separation
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.solution import Solution
from pickanystats.problem.problem import Problem, pose
from pickanystats.storage.archive import Archive, Location, name_of, read_archive, write_archive
from pickanystats.storage.integration import read_integration, write_integration
from pickanystats.storage.shapes import by_row, checked_array
from pickanystats.storage.values import decode_labels, encode_labels

#: Defaults that a later release might choose differently.
_PINNED = ("penalty", "transform", "nodes")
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
_DEVIATIONS = ("sd", "reml_sd", "error", "floor")
_FIXED = ("fixed_objects", "fixed_persons")
#: What writes the kinds of file that users may expect of `save`.
_OTHER_FORMATS = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), "to_excel()"),
    **dict.fromkeys((".html", ".htm"), "to_html()"),
    **dict.fromkeys((".csv", ".tsv"), "summary().as_csv()"),
    **dict.fromkeys((".png", ".svg", ".pdf"), "plot().figure.savefig()"),
    ".txt": "summary().as_text()",
    ".tex": "summary().as_latex()",
}


def save(fit: Fit, path: Location) -> None:
    """Write the file."""
    problem, solution, spec = fit.problem, fit.solution, fit.spec
    options = {name: value for name, value in problem.options.items() if name not in _FIXED}
    options |= {name: getattr(spec, name) for name in _PINNED}
    record: dict[str, Any] = {
        "formula": str(problem.formula),
        "options": options,
        "search": {name: getattr(fit.controls, name) for name in _SEARCH},
        "solution": {name: kind(getattr(solution, name)) for name, kind in _SCALARS.items()},
    }
    arrays: dict[str, np.ndarray] = {
        name: values[problem.row] if name in fit.layout.named("person") else values
        for name, values in fit.parameters.items()
    }
    arrays["axes"] = fit.axes
    arrays["separated_persons"] = solution.separation.persons[problem.row]
    arrays["separated_objects"] = solution.separation.objects
    record["departures"] = {
        name: {field: getattr(each, field) for field in _DEVIATIONS}
        for name, each in problem.design.object_effects.items()
    }
    write_integration(solution, problem, record, arrays)
    for name in problem.options.keys() & set(_FIXED):
        record[name] = encode_labels(problem.options[name].index)
        arrays[name] = problem.options[name].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    write_archive(path, problem.data, record, arrays)
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() in _OTHER_FORMATS:
        warn(
            f"save() wrote {name_of(path)} as netCDF for load(), whatever its name says. For "
            f"that kind of file, use {_OTHER_FORMATS[Path(path).suffix.lower()]}.",
            DataWarning,
        )


def load(path: Location, trust: bool) -> Fit:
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
            f"{name_of(path)} is damaged: it does not hold a whole fit ({error!r}). "
            "Save the fit again."
        ) from error


def _restored(archive: Archive, trust: bool) -> Fit:
    record, arrays = archive.record, archive.arrays
    fixed = {k: pd.DataFrame(arrays[k], decode_labels(record[k])) for k in _FIXED if k in record}
    options = check_options(record["options"] | fixed)
    problem = pose(parse(record["formula"]), archive.data, options, trust)
    object_effects = {
        name: replace(each, **_deviations(record["departures"][name]))
        for name, each in problem.design.object_effects.items()
    }
    design = replace(problem.design, object_effects=object_effects)
    problem = replace(problem, design=design, options=_without_defaults(problem))
    structure = Structure(problem.family, problem.design)
    controls = controls_from(check_options(record["search"]))
    identity, solution = np.eye(problem.spec.dim), _solution(archive, problem, structure)
    axes = checked_array(archive, "axes", identity.shape)
    if not np.allclose(axes.T @ axes, identity):
        raise ValueError("the axes are not at right angles")
    fit = Fit(problem, structure, solution, controls, identity)
    return replace(fit, rotation=fit.canonical_axes.T @ axes)


def _without_defaults(problem: Problem) -> dict[str, Any]:
    """Return the options less those that saving pinned, where they are still the defaults.

    Advice repeats the options, and another model may have other defaults.
    """
    options = problem.options
    _, pinned = choose_family(problem.formula, options, problem.response)
    for name in _PINNED:
        fewer = {key: value for key, value in options.items() if key != name}
        with suppress(FormulaError):
            if choose_family(problem.formula, fewer, problem.response)[1] == pinned:
                options = fewer
    return options


def _deviations(saved: dict[str, Any]) -> dict[str, Any]:
    numbers = {field: float(saved[field]) for field in _DEVIATIONS}
    if not all(0 <= number < np.inf for number in numbers.values()) or not numbers["floor"]:
        raise ValueError("some standard deviations are impossible")
    return numbers


def _solution(archive: Archive, problem: Problem, structure: Structure) -> Solution:
    blanks = structure.layout.expand(np.ones(structure.layout.size))
    parameters = {
        name: by_row(archive, problem, name, *blank.shape[1:])
        if name in structure.layout.named("person")
        else checked_array(archive, name, blank.shape)
        for name, blank in blanks.items()
    }
    with np.errstate(all="ignore"):
        theta = structure.layout.pack(parameters)
    if not np.isfinite(theta).all():
        raise ValueError("some estimates are impossible")
    plan, rule = read_integration(archive, problem, structure)
    separation = Separation(
        by_row(archive, problem, "separated_persons").astype(bool),
        checked_array(archive, "separated_objects", (problem.design.n_objects,)).astype(bool),
    )
    scalars = {name: kind(archive.record["solution"][name]) for name, kind in _SCALARS.items()}
    return Solution(theta=theta, rule=rule, plan=plan, separation=separation, **scalars)
