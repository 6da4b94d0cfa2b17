"""What the summary of a fit says."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.diagnostics.advice import Advice, next_step
from pickanystats.diagnostics.features import unexplained_objects
from pickanystats.diagnostics.findings import all_findings
from pickanystats.diagnostics.term_tests import term_tests
from pickanystats.fitted.criteria import FitCriteria
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import parameter_table
from pickanystats.fitted.shape import object_covariances, standard_deviations
from pickanystats.formula.options import check_count, check_level
from pickanystats.model.parameters import dimension_names
from pickanystats.model.terms.intercepts import reported_intercepts
from pickanystats.predict.goodness import fit_statistics
from pickanystats.report import figures, wording
from pickanystats.report.document import Block, Facts, Notes, Summary, Table
from pickanystats.report.segments import class_shares, entropy_note
from pickanystats.report.term_tests import printed

#: A column's name, its estimates, and their standard errors unless they were given.
_Column = tuple[str, Floats, Floats | None]

_IN_WORDS = {
    r"person_mean\[(.*)\]": r"mean of \1",
    r"person_var\[(.*)\]": r"variance of \1",
    r"person_cov\[(.*),(.*)\]": r"covariance of \1, \2",
    r"level_slope\[(.*)\]": r"slope on \1",
    r"random_sd\[(.*)\]": r"sd of \1",
    r"person_var": "variance of each dimension",
}


def summarise(fit: Fit, alpha: float, max_objects: int | None) -> Summary:
    """Return the summary."""
    check_level(alpha)
    if max_objects is not None:
        check_count("max_objects", max_objects, 1)
    findings, estimates = all_findings(fit), ParameterRows(fit, alpha)
    blocks: list[Block] = [
        Facts(list(wording.model_lines(fit)), columns=1),
        Facts([*sample_facts(fit), *criteria_facts(fit)]),
        *effect_tables(fit, estimates),
        *term_test_tables(fit),
        *_objects(fit, max_objects),
        *segment_tables(fit, estimates),
        *class_shares(fit, max_objects),
        *other_tables(fit, estimates),
        *_persons(fit),
        Notes("Notes", list(wording.notes(fit))),
        Notes("Warnings", list({each.name: each.message for each in findings}.values())),
        advice_notes(next_step(fit, findings)),
    ]
    return Summary(fit.family.title(fit.problem.response), blocks)


def advice_notes(advice: Advice | None) -> Notes:
    """Return the next step, with the call that takes it."""
    return Notes("Advice", [advice.reason], advice.call) if advice else Notes("Advice", [])


def sample_facts(fit: Fit) -> Iterator[tuple[str, str]]:
    """Yield the size of the sample and of the model, and how the search went."""
    problem = fit.problem
    persons = f"{round(problem.design.frequencies.sum()):,}"
    yield "Persons", "not named" if problem.data.attrs.get("anonymous") else persons
    yield "Objects", f"{problem.design.n_objects:,}"
    yield "Answers", f"{fit.problem.nobs:,}"
    yield "Parameters", f"{fit.df_model:,}"
    yield "Converged", "yes" if fit.solution.converged else "NO, see Warnings"
    yield "Starts at best optimum", f"{fit.solution.recurred} of {fit.solution.starts}"


def criteria_facts(fit: Fit) -> Iterator[tuple[str, str]]:
    """Yield the measures of fit, and the source of the standard errors."""
    criteria = FitCriteria(fit)
    yield "Log-likelihood", f"{criteria.llf:.2f}"
    yield "AIC", f"{criteria.aic:.2f}"
    yield "BIC", f"{criteria.bic:.2f}"
    yield "CAIC", f"{criteria.caic:.2f}"
    yield fit.family.measure.headline(fit_statistics(fit, None).iloc[0].to_dict())
    sources = {"hessian": "Hessian", "sandwich": "sandwich", "numerical": "numerical Hessian"}
    yield "Standard errors", "none" if fit.covariance is None else sources[fit.spec.cov_type]


class ParameterRows:
    """The table of all parameters, from which each part of the summary takes its rows."""

    def __init__(self, fit: Fit, alpha: float) -> None:
        table = parameter_table(fit)
        ends = {"lower": f"[{alpha / 2:g}", "upper": f"{1 - alpha / 2:g}]"}
        self.groups, self.titles, self.freedom = table.groups, table.titles, table.freedom
        self.frame = table.frame(alpha).rename(columns=ends)

    def rows(self, group: str) -> pd.DataFrame:
        """Return the numbers of one group of parameters."""
        return self.frame[self.groups == group]

    def tested(self, group: str) -> pd.DataFrame:
        """Return a group's estimates, tests and intervals as text."""
        rows = self.rows(group)
        text = rows.apply(lambda column: column.combine(rows["std err"], figures.beside))
        text["z"] = rows["z"].map(lambda z: figures.estimate(z, 2))
        text["P>|z|"] = rows["P>|z|"].map(figures.probability)
        exact = np.isfinite(self.freedom[self.groups == group]).any()
        return text.rename(columns={"z": "t", "P>|z|": "P>|t|"}) if exact else text

    def plain(self, group: str) -> pd.DataFrame:
        """Return a group's estimates and standard errors as text."""
        return self.tested(group).iloc[:, :2].set_axis(["estimate", "s.e."], axis=1)


def term_test_tables(fit: Fit) -> Iterator[Table]:
    """Yield the tests of the formula's terms, if it has any."""
    if len((tested := term_tests(fit)).table):
        yield printed(tested.table, tested.notes)


def effect_tables(fit: Fit, estimates: ParameterRows) -> Iterator[Table]:
    """Yield a table for each kind of effect of covariates."""
    for group, subject, prefix in (
        ("coefs", "the answers", ""),
        ("object_coefs", "the objects' coordinates", ""),
        ("threshold_coefs", f"the {fit.family.threshold_name}s", "threshold:"),
        ("person_coefs", "the persons' coordinates", "person_"),
        ("level_coefs", "the persons' random intercepts", "level:"),
        ("class_coefs", f"each segment's {fit.family.threshold_name}s", "threshold:"),
        ("membership_coefs", "the log odds of a segment against segment 1", "membership:"),
    ):
        if len(table := estimates.tested(group)):
            table.index = table.index.str.removeprefix(prefix)
            doubted = group in ("object_coefs", "threshold_coefs") and unexplained_objects(fit)
            note = "These standard errors and p-values are too small: read the tests of terms."
            yield Table(f"Effects of covariates on {subject}", table, note if doubted else "")


def beside_errors(title: str, labels: pd.Index, columns: list[_Column], note: str = "") -> Table:
    """Return a table in which each estimate is followed by its standard error."""
    headers, cells = [], []
    for name, values, errors in columns:
        known = errors is not None and not np.isnan(errors).all()
        headers += [name, "s.e."] if known else [name]
        cells += [values, errors] if known and errors is not None else [values]
    frame = pd.DataFrame(np.column_stack(cells)[: len(labels)], labels, headers)
    return Table(title, frame.map(figures.estimate), note, attached=("s.e.",))


def _objects(fit: Fit, most: int | None) -> Iterator[Table]:
    given, coords, errors = (
        fit.spec.objects_fixed,
        fit.shown["objects"].T,
        standard_deviations(object_covariances(fit)).T,
    )
    columns: list[_Column] = [
        (name, coords[axis], None if given else errors[axis])
        for axis, name in enumerate(dimension_names(fit.spec.dim))
    ]
    if fit.spec.threshold == "object" and not fit.spec.has_classes:
        spread = None
        if fit.covariance is not None:
            changes = fit.covariance.changes_of("thresholds")
            if fit.spec.plain_terms:
                changes = fit.covariance.changes(reported_intercepts)
            spread = np.sqrt(np.abs(changes.variance))
        columns.append((fit.family.threshold_name, reported_intercepts(fit.shown), spread))
    if columns:
        labels = pd.Index([str(label) for label in fit.objects[:most]])
        hidden = len(fit.objects) - len(labels)
        note = f"And {hidden:,} more; summary(max_objects=None) lists all." if hidden else ""
        yield beside_errors("Objects" + ", at the given coordinates" * given, labels, columns, note)


def segment_tables(fit: Fit, estimates: ParameterRows) -> Iterator[Table]:
    """Yield the table of the segments, if there are several."""
    spec = fit.spec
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
    yield beside_errors("Segments of persons", labels, columns, entropy_note(fit))


def other_tables(fit: Fit, estimates: ParameterRows) -> Iterator[Table]:
    """Yield the tables of the population, the family's parameters and the random effects."""
    for group, title in (estimates.titles | {"random_sd": "Random effects"}).items():
        if len(table := estimates.plain(group)):
            yield Table(title, table.rename(index=_in_words))


def _in_words(label: str) -> str:
    for pattern, words in _IN_WORDS.items():
        if found := re.fullmatch(pattern, label):
            return found.expand(words)
    return label


def _persons(fit: Fit) -> Iterator[Table]:
    """Describe the own parameters of a joint fit's persons by their quartiles."""
    if not fit.spec.joint:
        return
    table, names = parameter_table(fit), dimension_names(fit.spec.dim)
    own = dict(zip(names, fit.places[0][fit.problem.row].T, strict=True))
    # Saliences, which go with the dimensions, come before single numbers.
    for label, values in sorted(table.by_person().items(), key=lambda item: "dim" not in item[0]):
        own[label.removeprefix("person_").replace("_", " ")] = values
    levels = {"min": 0, "25%": 0.25, "median": 0.5, "75%": 0.75, "max": 1}
    quartiles = [
        np.quantile(x, list(levels.values()), weights=fit.problem.weights, method="inverted_cdf")
        for x in own.values()
    ]
    if quartiles:
        yield Table("Persons", pd.DataFrame(quartiles, own, levels).map(figures.estimate))
