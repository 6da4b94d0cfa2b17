"""Which tables and pictures of a fit go into its workbook and its web page."""

import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataWarning
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import parameter_table
from pickanystats.fitted.points import point_covariances, shown_points
from pickanystats.fitted.shape import standard_deviations
from pickanystats.model.parameters import dimension_names
from pickanystats.predict.demand import changeable_covariates
from pickanystats.predict.scores import SCORED_KINDS, persons_differ, scores
from pickanystats.report.blocks import Notes
from pickanystats.report.handout import (
    P_VALUE,
    PERCENT,
    WHOLE,
    DataTable,
    Handout,
    NumberFormat,
    Picture,
    facts_in,
)
from pickanystats.report.segments import SHARE_TITLES

if TYPE_CHECKING:
    from pickanystats.results.results import Results

_INTERVALS = "The columns lower and upper give 95% confidence intervals."
_HEADERS = {"coef": "estimate", "std err": "s.e.", "z": "statistic", "P>|z|": "p-value"}
_HEADERS |= {"df_constraint": "df", "df_denom": "denominator df", "pvalue": "p-value"}
#: Columns of the package's own tables that users add, such as those of `turf`.
_KNOWN_FORMATS = {"pvalue": P_VALUE, "frequency": NumberFormat(2)} | dict.fromkeys(
    ("reach", "reach_cv"), PERCENT
)
#: Each object's elasticities evaluate all tasks, and a larger table is not read.
_MOST_ELASTICITIES = 40


def handout_of(
    result: "Results", fit: Fit, extra: Any, persons: bool, all_pictures: bool
) -> Handout:
    """Collect the summary, the tables and the pictures, with every warning that they raise."""
    if not isinstance(persons, bool | np.bool_):
        raise ValueError(f"persons= must be True or False, not {persons!r}.")
    added = _extra_tables(extra)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        summary = result.summary(max_objects=None)
        tables = [
            *_share_tables(result, fit),
            *_effect_tables(result, fit),
            *_point_tables(result, fit),
            *_segment_tables(result, fit),
            *added,
            *(_person_tables(result, fit) if persons else ()),
            _parameter_table(fit),
        ]
        kinds = _picture_kinds(fit) if all_pictures else {None: "The default picture of the fit"}
        pictures = [_picture(result, fit, kind, title) for kind, title in kinds.items()]
    _check_names(tables)
    notes = {each.title: each for each in summary.blocks if isinstance(each, Notes)}
    messages = list(notes.pop("Warnings").paragraphs)
    for each in caught:
        if each.category.__module__ == DataWarning.__module__:
            messages.append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    filled = [each for each in notes.values() if each.paragraphs]
    facts = facts_in(summary.blocks)
    return Handout(summary.title, list(dict.fromkeys(messages)), facts, filled, tables, pictures)


def _share_tables(result: "Results", fit: Fit) -> Iterator[DataTable]:
    title = SHARE_TITLES.get(fit.family.share_kinds[0], "Shares")
    yield DataTable("Shares", result.shares(), f"{title}. {_INTERVALS}", PERCENT)
    if fit.spec.segments > 1:
        note = f"{title}, in each segment. {_INTERVALS}"
        yield DataTable("Shares by segment", result.shares(by="segment"), note, PERCENT)
    if fit.problem.response.kind in SCORED_KINDS:
        weights = fit.problem.weights * fit.problem.response.answered
        means = (weights @ scores(fit, "probability") / weights.sum()).to_frame("mean score")
        note = "The mean of the persons' scores, which sum to 100."
        yield DataTable("Mean scores", means, note, NumberFormat(1))


def _effect_tables(result: "Results", fit: Fit) -> Iterator[DataTable]:
    if fit.spec.third_way != "attribute":
        tests = result.wald_test_terms()
        if len(tests.table):
            frame = tests.table.rename(columns=_HEADERS).rename_axis("term")
            formats = {"p-value": P_VALUE, "df": WHOLE, "denominator df": NumberFormat(1)}
            note = " ".join(["Whether each term of the formula matters.", *tests.notes])
            yield DataTable("Tests of terms", frame, note, formats)
    table = parameter_table(fit)
    if (is_effect := np.array([group.endswith("coefs") for group in table.groups])).any():
        yield _estimates("Effects", fit, is_effect, "The effects of the covariates.")
    if (covariate := _price(fit)) is not None and len(fit.objects) <= _MOST_ELASTICITIES:
        note = (
            f"The percentage change in the row's share when the column's {covariate} rises by 1%."
        )
        yield DataTable("Elasticities", result.elasticities(covariate), note, NumberFormat(2))


def _price(fit: Fit) -> Any:
    """Return the first covariate of the answers that is a positive amount, as a price is."""
    names = changeable_covariates(fit) if fit.spec.plain_terms else []
    return next((name for name in names if fit.problem.data[name].min() > 0), None)


def _point_tables(result: "Results", fit: Fit) -> Iterator[DataTable]:
    """Yield the objects, and any attributes or occasions."""
    table, name = parameter_table(fit), fit.family.threshold_name
    ways = fit.problem.response.ways or {"object": fit.objects}
    for way, labels in ways.items():
        if fit.spec.third_way:
            coords, errors = (
                shown_points(fit)[way],
                standard_deviations(point_covariances(fit)[way]),
            )
        else:
            coords, errors = result.object_coords.values, result.object_se.values
        columns = _beside_errors(coords, errors)
        rows = table.groups == ("thresholds" if way == "object" else f"{way}_thresholds")
        if fit.spec.has_classes and not fit.spec.third_way:
            for number, values in enumerate(np.asarray(result.thresholds).T, 1):
                columns[f"{name} in segment {number}"] = values
        elif rows.sum() == len(labels):
            columns |= {name: table.values[rows], f"{name} s.e.": np.sqrt(table.variances[rows])}
        elif fit.spec.threshold == "object" and not fit.spec.third_way:
            columns[name] = np.asarray(result.thresholds)
        note = f"The {way}s' estimates, on the scale of the model. A standard error is marked s.e."
        yield DataTable(f"{way.capitalize()}s", pd.DataFrame(columns, labels.rename(way)), note)


def _segment_tables(result: "Results", fit: Fit) -> Iterator[DataTable]:
    if fit.spec.segments == 1 or (segments := result.segments) is None:
        return
    columns = {"share": segments["share"].values, "share s.e.": segments["share_se"].values}
    columns |= _beside_errors(segments["ideal"].values, None)
    note = (
        "Each segment's share of the persons, and its centre on any map. The entropy is "
        f"{float(segments['entropy']):.2f}, where 1 means that every person's segment is certain."
    )
    frame = pd.DataFrame(columns, segments.get_index("segment"))
    yield DataTable("Segments", frame, note, dict.fromkeys(("share", "share s.e."), PERCENT))


def _person_tables(result: "Results", fit: Fit) -> Iterator[DataTable]:
    if fit.problem.data.attrs.get("anonymous"):
        return
    answers = fit.family.count(fit.problem.design.answers)[fit.problem.row]
    columns = {"answers": answers.round().astype(int)}
    formats = {}
    if (fit.problem.weights != 1).any():
        columns["weight"] = fit.problem.weights
    if fit.spec.segments > 1 and (segments := result.segments) is not None:
        columns["segment"] = segments["assigned"].values
        for number, chances in enumerate(segments["membership"].values.T, 1):
            columns[f"chance of segment {number}"] = chances
            formats[f"chance of segment {number}"] = PERCENT
    if fit.spec.dim:
        columns |= _beside_errors(result.person_coords.values, result.person_se.values)
    if (intercepts := result.person_level) is not None:
        columns["random intercept"] = intercepts.values
    own = parameter_table(fit).by_person()
    columns |= {name: x for name, x in own.items() if not name.startswith("person_dim")}
    columns["log-likelihood"] = result.fit_statistics("person")["llf"].to_numpy()
    note = "What the model estimates of each person, and how well it fits their answers."
    yield DataTable("Persons", pd.DataFrame(columns, fit.persons.rename("person")), note, formats)
    if fit.problem.response.kind in SCORED_KINDS and persons_differ(fit):
        note = "Each person's scores, which sum to 100. A higher score is a stronger preference."
        yield DataTable("Scores", scores(fit, "probability"), note, NumberFormat(1))


def _parameter_table(fit: Fit) -> DataTable:
    table = parameter_table(fit)
    own = len(fit.persons) * len(table.by_person())
    shared = np.arange(len(table.values)) < len(table.values) - own
    return _estimates("Parameters", fit, shared, "Every estimate that the persons share.")


def _estimates(name: str, fit: Fit, rows: np.ndarray, note: str) -> DataTable:
    frame = parameter_table(fit).frame(0.05)[rows].rename(columns=_HEADERS)
    # A covariate in large units has a small effect, which must not show as zero.
    smallest = frame["s.e."][frame["s.e."] > 1e-9].min()
    decimals = int(np.clip(1 - np.floor(np.log10(smallest)), 3, 9)) if smallest > 0 else 3
    formats = dict.fromkeys(frame.columns, NumberFormat(decimals))
    formats |= {"statistic": NumberFormat(2), "p-value": P_VALUE}
    return DataTable(name, frame.rename_axis("parameter"), f"{note} {_INTERVALS}", formats)


def _beside_errors(coords: np.ndarray, errors: np.ndarray | None) -> dict[str, np.ndarray]:
    columns = {}
    for axis, name in enumerate(dimension_names(coords.shape[1])):
        columns[name] = coords[:, axis]
        if errors is not None:
            columns[f"{name} s.e."] = errors[:, axis]
    return columns


def _extra_tables(extra: Any) -> list[DataTable]:
    if extra is None:
        return []
    if not isinstance(extra, Mapping):
        raise TypeError("extra= must be a dict of tables by name, such as {'Reach': table}.")
    tables = []
    for name, table in extra.items():
        if isinstance(table, xr.DataArray) and table.ndim in (1, 2):
            table = table.to_pandas()
        if isinstance(table, pd.Series):
            table = table.to_frame(name if table.name is None else table.name)
        if not isinstance(table, pd.DataFrame):
            raise TypeError(
                f"extra[{name!r}] is a {type(table).__name__}. Give a DataFrame, a Series, or a "
                "DataArray of one or two dimensions."
            )
        tables.append(DataTable(str(name), table, formats=_KNOWN_FORMATS))
    return tables


def _check_names(tables: list[DataTable]) -> None:
    names = pd.Index(["Summary", *(table.name for table in tables)])
    for name in names[names.str.casefold().duplicated()]:
        raise ValueError(f"Two tables are called {name!r}. Give the one in extra= another name.")


def _picture_kinds(fit: Fit) -> dict[str | None, str]:
    """Return the title of each kind of picture that suits the fit."""
    spec = fit.spec
    if spec.third_way:
        kinds = [("map", "Map", spec.map_dim), ("table", "What sets each object apart", True)]
    else:
        kinds = [
            ("map", "Map", spec.map_dim),
            ("shares", "Shares", True),
            ("segments", "Shares in each segment", spec.segments > 1),
            (
                "preference",
                "Preference map",
                spec.dim and not spec.unfolds and len(fit.objects) > 2,
            ),
            ("demand", "Demand", _price(fit) is not None),
            ("fit", "Observed against fitted", True),
        ]
    return {kind: title for kind, title, suits in kinds if suits}


def _picture(result: "Results", fit: Fit, kind: str | None, title: str) -> Picture:
    from matplotlib import pyplot

    options = {"covariate": _price(fit)} if kind == "demand" else {}
    with pyplot.ioff():
        figure = result.plot(kind, **options).figure.figure
    try:
        return Picture.of(title, figure)
    finally:
        pyplot.close(figure)
