"""What the summary of a fit says."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.fitted.parameter_table import dimension_names
from pickanystats.formula.options import check_count, check_level
from pickanystats.report import figures, wording
from pickanystats.report.document import Block, Facts, Notes, Summary, Table
from pickanystats.results.results import Results

#: A column's name, its estimates, and their errors unless they were given.
_Column = tuple[str, Floats, Floats | None]

_IN_WORDS = {
    r"person_mean\[(.*)\]": r"mean of \1",
    r"person_var\[(.*)\]": r"variance of \1",
    r"person_cov\[(.*),(.*)\]": r"covariance of \1, \2",
    r"person_var": "variance of each dimension",
}


def summarise(results: Results, alpha: float, max_objects: int | None) -> Summary:
    """Return the summary."""
    check_level(alpha)
    if max_objects is not None:
        check_count("max_objects", max_objects, 1)
    fit, estimates = results._fit, _Estimates(results, alpha)
    blocks: list[Block] = [
        Facts(list(wording.model_lines(fit)), columns=1),
        Facts([*_sample(results), *_criteria(results)]),
        *_effects(results, estimates),
        *_objects(results, max_objects),
        *_segments(results, estimates),
        *_other_parameters(results, estimates),
        *_persons(results),
        Notes("Notes", list(wording.notes(fit))),
        Notes("Warnings", list(results.checks.values())),
    ]
    return Summary(wording.title(fit), blocks)


def _sample(results: Results) -> Iterator[tuple[str, str]]:
    problem = results._fit.problem
    persons = f"{round(problem.design.frequencies.sum()):,}"
    yield "Persons", "not named" if problem.data.attrs.get("anonymous") else persons
    yield "Objects", f"{problem.design.n_objects:,}"
    yield "Answers", f"{results.nobs:,}"
    yield "Parameters", f"{results.df_model:,}"
    yield "Converged", "yes" if results.converged else "NO, see Warnings"
    yield "Starts at best optimum", f"{results.recurred} of {results.starts}"


def _criteria(results: Results) -> Iterator[tuple[str, str]]:
    yield "Log-likelihood", f"{results.llf:.2f}"
    yield "AIC", f"{results.aic:.2f}"
    yield "BIC", f"{results.bic:.2f}"
    yield "CAIC", f"{results.caic:.2f}"
    statistics, fit = results.fit_statistics().iloc[0], results._fit
    if "rmse" in statistics:
        yield "RMSE, in sample", f"{statistics['rmse']:.3f}"
    else:
        yield "Correct, in sample", f"{statistics['matching']:.1%}"
    source = {"hessian": "Hessian", "sandwich": "sandwich"}[fit.spec.cov_type]
    yield "Standard errors", "none" if fit.covariance is None else source


class _Estimates:
    """The table of all parameters, from which each part of the summary takes its rows."""

    def __init__(self, results: Results, alpha: float) -> None:
        interval = results.conf_int(alpha)
        self.groups = results._table.groups
        self.frame = pd.DataFrame(
            {
                "coef": results.params.to_numpy(),
                "std err": results.bse.to_numpy(),
                "z": results.tvalues.to_numpy(),
                "P>|z|": results.pvalues.to_numpy(),
                f"[{alpha / 2:g}": interval[0].to_numpy(),
                f"{1 - alpha / 2:g}]": interval[1].to_numpy(),
            },
            index=interval.index,
        )

    def rows(self, group: str) -> pd.DataFrame:
        return self.frame[self.groups == group]

    def tested(self, group: str) -> pd.DataFrame:
        rows = self.rows(group)
        text = rows.apply(lambda column: column.combine(rows["std err"], figures.beside))
        text["z"] = rows["z"].map(lambda z: figures.estimate(z, 2))
        text["P>|z|"] = rows["P>|z|"].map(figures.probability)
        return text

    def plain(self, group: str) -> pd.DataFrame:
        return self.tested(group).iloc[:, :2].set_axis(["estimate", "s.e."], axis=1)


def _effects(results: Results, estimates: _Estimates) -> Iterator[Table]:
    for group, subject, prefix in (
        ("object_coefs", "the objects' places", ""),
        ("threshold_coefs", f"the {wording.threshold_name(results._fit)}s", "threshold:"),
        ("person_coefs", "the persons' places", "person_"),
    ):
        if len(table := estimates.tested(group)):
            table.index = table.index.str.removeprefix(prefix)
            yield Table(f"Effects of covariates on {subject}", table)


def _beside_errors(title: str, labels: pd.Index, columns: list[_Column], note: str = "") -> Table:
    """Return a table in which each estimate is followed by its standard error."""
    headers, cells = [], []
    for name, values, errors in columns:
        known = errors is not None and not np.isnan(errors).all()
        headers += [name, "s.e."] if known else [name]
        cells += [values, errors] if known and errors is not None else [values]
    frame = pd.DataFrame(np.column_stack(cells)[: len(labels)], labels, headers)
    return Table(title, frame.map(figures.estimate), note, attached=("s.e.",))


def _objects(results: Results, most: int | None) -> Iterator[Table]:
    fit, given = results._fit, results._fit.spec.objects_fixed
    places, errors = results.object_coords.values.T, results.object_se.values.T
    columns: list[_Column] = [
        (name, places[axis], None if given else errors[axis])
        for axis, name in enumerate(dimension_names(fit.spec.dim))
    ]
    if fit.spec.threshold == "object":
        spread = None
        if fit.covariance is not None:
            spread = np.sqrt(np.abs(fit.covariance.changes(lambda p: p["thresholds"]).variance))
        columns.append((wording.threshold_name(fit), fit.shown["thresholds"], spread))
    if columns:
        labels = pd.Index([str(label) for label in fit.objects[:most]])
        hidden = len(fit.objects) - len(labels)
        note = f"And {hidden:,} more; summary(max_objects=None) lists all." if hidden else ""
        yield _beside_errors("Objects" + ", at the given places" * given, labels, columns, note)


def _segments(results: Results, estimates: _Estimates) -> Iterator[Table]:
    spec = results._fit.spec
    if spec.segments == 1:
        return
    columns: list[_Column] = []
    for group, names in (
        ("shares", ["share"]),
        ("segment_ideals", dimension_names(spec.dim)),
        ("segment_spreads", ["sd"] * (spec.spread == "own")),
    ):
        rows = estimates.rows(group)[["coef", "std err"]].to_numpy()
        step = len(names)
        columns += [(name, rows[k::step, 0], rows[k::step, 1]) for k, name in enumerate(names)]
    labels = pd.Index([f"segment {number + 1}" for number in range(spec.segments)])
    yield _beside_errors("Segments of persons", labels, columns)


def _other_parameters(results: Results, estimates: _Estimates) -> Iterator[Table]:
    spec = results._fit.spec
    within = " within a segment" if spec.segments > 1 else ", given covariates" * spec.person_terms
    titles = {
        "population": f"Persons' distribution{within}",
        "common_threshold": "Common threshold",
        "variances": "Variances of the objects" if spec.unfolds else "Error variances",
        "transform": "From ratings to latent disutilities",
    }
    for group, title in titles.items():
        if len(table := estimates.plain(group)):
            yield Table(title, table.rename(index=_in_words))


def _in_words(label: str) -> str:
    for pattern, words in _IN_WORDS.items():
        if found := re.fullmatch(pattern, label):
            return found.expand(words)
    return label


def _persons(results: Results) -> Iterator[Table]:
    """Describe the own parameters of a joint fit's persons by their quartiles."""
    fit = results._fit
    if not fit.spec.joint:
        return
    names = dimension_names(fit.spec.dim)
    own = dict(zip(names, results.person_coords.values.T, strict=True))
    if results.saliences is not None:
        own |= {f"salience {n}": w for n, w in zip(names, results.saliences.values.T, strict=True)}
    scalars = {"threshold": results.thresholds, "stretch": results.stretch, "noise": results.noise}
    own |= {name: x.values for name, x in scalars.items() if x is not None and "person" in x.dims}
    levels = {"min": 0, "25%": 0.25, "median": 0.5, "75%": 0.75, "max": 1}
    quartiles = [
        np.quantile(x, list(levels.values()), weights=fit.problem.weights, method="inverted_cdf")
        for x in own.values()
    ]
    if quartiles:
        yield Table("Persons", pd.DataFrame(quartiles, own, levels).map(figures.estimate))
