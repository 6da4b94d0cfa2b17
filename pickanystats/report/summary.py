"""What the summary of a fit says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.formula.options import check_count, check_level
from pickanystats.report import wording
from pickanystats.report.document import Block, Facts, Notes, Summary, Table
from pickanystats.results.catalogue import dimension_names
from pickanystats.results.results import Results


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
        *_objects(results, estimates, max_objects),
        *_other_parameters(results, estimates),
        Notes("Notes", list(wording.notes(fit))),
        Notes("Warnings", list(results.checks.values())),
    ]
    return Summary(wording.title(fit), blocks)


def _sample(results: Results) -> Iterator[tuple[str, str]]:
    fit = results._fit
    yield "Persons", f"{round(fit.problem.design.heads.sum()):,}"
    if fit.problem.data.attrs.get("anonymous"):
        yield "Persons named", "no"
    yield "Objects", f"{len(fit.objects):,}"
    yield "Answers", f"{results.nobs:,}"
    yield "Parameters", f"{results.df_model:,}"
    yield "Converged", "yes" if results.converged else "no"
    yield "Best optimum", f"{results.recurred} of {results.starts} starts"


def _criteria(results: Results) -> Iterator[tuple[str, str]]:
    yield "Log-likelihood", f"{results.llf:.2f}"
    yield "AIC", f"{results.aic:.2f}"
    yield "BIC", f"{results.bic:.2f}"
    yield "CAIC", f"{results.caic:.2f}"
    statistics = results.fit_statistics().iloc[0]
    if "rmse" in statistics:
        yield "RMSE, in sample", f"{statistics['rmse']:.3f}"
    else:
        yield "Correct, in sample", f"{statistics['matching']:.1%}"
    yield "Standard errors", results._fit.spec.cov_type.replace("hessian", "Hessian")


def _number(value: float) -> str:
    if np.isnan(value):
        return "-"
    if value and not 5e-4 <= abs(value) < 1e6 and abs(value) > 1e-4:
        return f"{value:.2e}"
    return f"{value:z.3f}"


def _effect(value: float) -> str:
    """Keep the digits of a small effect, which a covariate in large units gives."""
    return f"{value:.2e}" if 1e-12 < abs(value) < 5e-3 else _number(value)


class _Estimates:
    """The table of all parameters, from which each part of the summary takes its rows."""

    def __init__(self, results: Results, alpha: float) -> None:
        interval = results.conf_int(alpha)
        self.groups = results._catalogue.groups
        self.frame = pd.DataFrame(
            {
                "coef": results.params,
                "std err": results.bse,
                "z": results.tvalues,
                "P>|z|": results.pvalues,
                f"[{alpha / 2:g}": interval[0],
                f"{1 - alpha / 2:g}]": interval[1],
            }
        )

    def rows(self, *groups: str) -> pd.DataFrame:
        return self.frame[np.isin(self.groups, groups)]

    def tested(self, *groups: str) -> pd.DataFrame:
        rows = self.rows(*groups)
        text = rows.map(_number)
        small = rows["std err"] < 5e-3
        text[small] = rows[small].map(_effect)
        text["z"] = rows["z"].map(lambda z: "-" if np.isnan(z) else f"{z:z.2f}")
        text["P>|z|"] = rows["P>|z|"].map(lambda p: "-" if np.isnan(p) else f"{p:.3f}")
        return text

    def plain(self, *groups: str) -> pd.DataFrame:
        return self.rows(*groups).iloc[:, :2].map(_number).set_axis(["estimate", "std err"], axis=1)


def _effects(results: Results, estimates: _Estimates) -> Iterator[Table]:
    titles = {
        "object_coefs": "Effects of covariates on the objects' places",
        "threshold_coefs": f"Effects of covariates on the {wording.threshold_name(results._fit)}s",
        "person_coefs": "Effects of covariates on the persons' places",
    }
    for group, title in titles.items():
        table = estimates.tested(group)
        if len(table):
            prefix = "threshold:" if group == "threshold_coefs" else "person_"
            yield Table(title, table.rename(index=lambda label, p=prefix: label.removeprefix(p)))


def _objects(results: Results, estimates: _Estimates, most: int | None) -> Iterator[Table]:
    fit, columns = results._fit, []
    for axis, name in enumerate(dimension_names(fit.spec.dim)):
        columns.append((name, results.object_coords.values[:, axis]))
        if not fit.spec.objects_fixed:
            columns.append(("std err", results.object_se.values[:, axis]))
    if fit.spec.threshold == "object":
        errors = np.full(len(fit.objects), np.nan)
        if fit.covariance is not None:
            errors = np.sqrt(np.abs(fit.covariance.changes(lambda p: p["thresholds"]).variance))
        columns += [(wording.threshold_name(fit), fit.shown["thresholds"]), ("std err", errors)]
    if not columns:
        return
    names, values = zip(*columns, strict=True)
    table = pd.DataFrame(np.column_stack(values), fit.objects.map(str), list(names)).iloc[:most]
    hidden = len(fit.objects) - len(table)
    note = f"{hidden:,} more: summary(max_objects=None) lists all." if hidden else ""
    yield Table(
        "Objects (given)" if fit.spec.objects_fixed else "Objects", table.map(_number), note
    )


def _other_parameters(results: Results, estimates: _Estimates) -> Iterator[Table]:
    tables = {
        "Segments": ("shares", "segment_ideals", "segment_spreads"),
        "Persons' distribution": ("population",),
        "Threshold": ("common_threshold",),
        "Variances of the objects" if results._fit.spec.unfolds else "Error variances": (
            "variances",
        ),
        "From ratings to latent disutilities": ("transform",),
    }
    for title, groups in tables.items():
        if len(table := estimates.plain(*groups)):
            yield Table(title, table)
    if results._fit.spec.joint and len(table := _persons(results)):
        yield Table("Persons", table)


def _persons(results: Results) -> pd.DataFrame:
    """Describe the persons' own parameters by their quartiles."""
    names = dimension_names(results._fit.spec.dim)
    own = dict(zip(names, results.person_coords.values.T, strict=True))
    if results.saliences is not None:
        own |= {f"salience {n}": w for n, w in zip(names, results.saliences.values.T, strict=True)}
    by_person = {
        "threshold": results.thresholds,
        "stretch": results.stretch,
        "noise": results.noise,
    }
    own |= {name: x.values for name, x in by_person.items() if x is not None and "person" in x.dims}
    quartiles = {name: np.quantile(values, [0, 0.25, 0.5, 0.75, 1]) for name, values in own.items()}
    return pd.DataFrame(quartiles, ["min", "25%", "median", "75%", "max"]).T.map(_number)
