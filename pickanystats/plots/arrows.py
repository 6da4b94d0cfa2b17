"""Arrows for the effects of covariates, and for attributes fitted to the map."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import coefficients
from pickanystats.fitted.properties import fit_properties
from pickanystats.plots.choosing import is_switch, positions
from pickanystats.plots.sheet import Sheet
from pickanystats.problem.regressors import Regressors
from pickanystats.tables.responses import covariate_table

#: A model with more terms than this gets arrows only for the strongest, by default.
MOST_TERMS = 10
#: Calls that change nothing in an arrow, which shows one standard deviation in any case.
_WRAPPERS = re.compile(
    r"""\b(?:Q\(["']([^"']*)["']\)|(?:standardize|center|C)\(([^(),]*)(?:,(?:[^()]|\([^()]*\))*)?\))"""
)
#: An attribute whose permutation test does not pass this level fits no better than chance.
_CHANCE = 0.05
_LEVEL = re.compile(r"\[(?:T\.)?([^\]]*)\]")


@dataclass(frozen=True)
class Arrows:
    """Named vectors of one kind. With a `unit` they are in the units of the map."""

    title: str
    names: list[str]
    vectors: Floats
    unit: str | None
    left_out: int = 0
    #: Which of them are drawn faintly.
    faint: Bools | bool = False


def read_arrows(fit: Fit, columns: list[int], covariates: Any, properties: Any) -> list[Arrows]:
    """Read ``covariates=`` and ``properties=``."""
    return [*_effects(fit, columns, covariates), *_properties(fit, columns, properties)]


@dataclass(frozen=True)
class _Effect:
    """The arrows of a numeric column of a design, or of all the levels of a factor."""

    columns: list[str]
    names: list[str]
    vectors: Floats
    of_levels: bool = False


def _effects(fit: Fit, columns: list[int], covariates: Any) -> list[Arrows]:
    """Return the arrows of the covariates of objects and of persons."""
    if is_switch(covariates) and not covariates:
        return []
    problem, by_title = fit.problem, {}
    for title, name, weights in (
        ("Object covariates", "objects", np.ones(len(fit.objects))),
        ("Person covariates", "persons", problem.weights),
    ):
        if regressors := problem.regressors.get(name):
            coefs = coefficients(fit, fit.shown, name)[:, columns]
            by_title[title] = list(_effects_of(regressors, coefs, weights))
    terms = pd.Index([c for some in by_title.values() for each in some for c in each.columns])
    if covariates is not None and not len(terms):
        raise ValueError(
            "covariates= needs a fit with objects(...) or persons(...). To show attributes that "
            "the model did not use, give properties=."
        )
    found = []
    for title, effects in by_title.items():
        shown = effects
        if covariates is None:
            shown = sorted(effects, key=lambda each: -(each.vectors**2).sum(1).max())[:MOST_TERMS]
        elif not is_switch(covariates):
            chosen = _chosen_terms(covariates, terms.unique())
            shown = [each for each in effects if chosen.isin(each.columns).any()]
        if shown:
            units = {"mean of a level" if each.of_levels else "effect of 1 SD" for each in shown}
            names = [name for each in shown for name in each.names]
            vectors = np.vstack([each.vectors for each in shown])
            left_out = len(effects) - len(shown) if covariates is None else 0
            found.append(Arrows(title, names, vectors, " or ".join(sorted(units)), left_out))
    return found


def _effects_of(regressors: Regressors, coefs: Floats, weights: Floats) -> Iterator[_Effect]:
    """Yield each level's centred mean, and the move that 1 SD of each other column causes.

    A factor's coefficients are contrasts, which depend on its coding and omit one level.
    """
    centred = regressors.matrix - np.average(regressors.matrix, axis=0, weights=weights)
    drawn = {"Intercept"} if regressors.intercept else set()
    for factor_columns, levels in regressors.covariates.factor_terms():
        group, labels = levels.factorize(sort=True)
        members = (group == np.arange(len(labels))[:, None]) * weights
        means = members @ centred @ coefs / members.sum(axis=1, keepdims=True)
        factors = [_plain_name(str(name)) for name in levels.names]
        names = [", ".join(map("{}: {}".format, factors, cell)) for cell in labels]
        drawn.update(factor_columns)
        yield _Effect(factor_columns, names, means, of_levels=True)
    sds = np.sqrt(np.average(centred**2, axis=0, weights=weights))
    for column, move in zip(regressors.columns, coefs * sds[:, None], strict=True):
        if column not in drawn:
            yield _Effect([column], [_plain_name(column)], move[None])


def _plain_name(term: str) -> str:
    """Turn ``C(Q("home town"))[T.Bern]`` into ``home town: Bern``."""
    for _ in range(2):
        term = _WRAPPERS.sub(lambda call: call[1] or call[2] or "", term)
    return _LEVEL.sub(r": \1", term)


def _chosen_terms(wanted: Any, terms: pd.Index) -> pd.Index:
    """Return the terms that are named in full, or by their variable."""
    variables = pd.Index([_plain_name(_LEVEL.sub("", term)) for term in terms])
    known = terms.append(variables).unique()
    names = known[positions("covariates", wanted, known)]
    return terms[terms.isin(names) | variables.isin(names)]


def _properties(fit: Fit, columns: list[int], properties: Any) -> list[Arrows]:
    """Return each attribute's direction, as long as its multiple correlation with the map."""
    if properties is None or (is_switch(properties) and not properties):
        return []
    table = None if is_switch(properties) else properties
    if table is not None and not isinstance(table, pd.DataFrame | xr.Dataset):
        variables = covariate_table(fit.problem.data, "object")
        table = variables.iloc[:, positions("properties", table, variables.columns)]
    fitted = fit_properties(fit, table, permutations=999, seed=0)
    vectors = fitted.iloc[:, columns].to_numpy() * np.sqrt(fitted[["r2"]].to_numpy())
    names, faint = list(map(str, fitted.index)), fitted["pvalue"].to_numpy() > _CHANCE
    return [Arrows("Fitted attributes", names, vectors, None, faint=faint)]


def draw_named_arrows(sheet: Sheet, arrows: Arrows, starts: Floats, reach: float) -> None:
    """Draw and label arrows from `starts`, stretched so that the longest is near `reach`."""
    vectors = np.pad(arrows.vectors, ((0, 0), (0, 2 - arrows.vectors.shape[1])))
    lengths, title = np.linalg.norm(vectors, axis=1), arrows.title
    factor = reach
    if arrows.unit:
        factor = round_factor(reach / max(lengths.max(), 1e-6))
        title += f" ({arrows.unit}" + (")" if factor == 1 else f" × {factor:g})")
    if arrows.left_out:
        sheet.remark(f"The {arrows.left_out} weakest {arrows.title.lower()} are not drawn")
    style, faint = sheet.style, np.broadcast_to(arrows.faint, len(vectors))
    colour, tips = style.colour(sheet.take_colours()), starts + factor * vectors
    pale, head = style.tint(0.3, colour), 5 if arrows.unit else 3.5
    colours = np.where(faint[:, None], pale, colour)
    draw_arrows(sheet, starts, tips, colours, 1.2, head, gid=arrows.title.lower(), zorder=3)
    headings = 8 * vectors / np.maximum(lengths, 1e-12)[:, None]
    for name, tip, heading, is_faint in zip(arrows.names, tips, headings, faint, strict=True):
        ink = style.tint(0.6, colour) if is_faint else style.legible(colour)
        sheet.labels.add(name, tip, 1, heading, color=ink, fontstyle="italic")
    sheet.labels.avoid_lines(starts, tips)
    look: dict[str, Any] = {"linestyle": "-", "lw": 1.2, "marker": ">", "ms": head}
    if not faint.all():
        sheet.key(title, color=colour, **look)
    if faint.any():
        sheet.key(f"{title}, no better than chance", color=pale, **look)
    sheet.include(np.vstack([starts, tips]))


def draw_arrows(
    sheet: Sheet,
    starts: Floats,
    tips: Floats,
    colours: Any,
    width: float,
    head: float = 6,
    **options: Any,
) -> None:
    """Draw arrows whose shafts are `width` points wide, with heads `head` times as wide."""
    starts = np.broadcast_to(starts, tips.shape)
    sheet.ax.quiver(
        *starts.T,
        *(tips - starts).T,
        color=colours,
        angles="xy",
        scale_units="xy",
        scale=1,
        units="inches",
        width=width / 72,
        headwidth=head or 1,
        headlength=1.4 * head,
        headaxislength=1.2 * head,
        **options,
    )


def round_factor(ratio: float) -> float:
    """Return the largest of 1, 1.5, 2, 3, 4, 5 or 7 times a power of ten that is within `ratio`."""
    ratio = max(ratio, 1e-6)
    power = 10 ** np.floor(np.log10(ratio))
    return float(
        power * max(step for step in (1, 1.5, 2, 3, 4, 5, 7) if step <= ratio / power + 1e-9)
    )
