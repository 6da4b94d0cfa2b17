"""Arrows for the effects of covariates, and for attributes fitted to the map."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import coefficients
from pickanystats.fitted.properties import fit_properties
from pickanystats.plots.choosing import is_switch, positions
from pickanystats.plots.sheet import Sheet
from pickanystats.tables.responses import covariate_table

#: A model with more terms than this gets arrows only for the strongest, by default.
MOST_TERMS = 10
#: Calls that change nothing in an arrow, which shows one standard deviation in any case.
_WRAPPERS = re.compile(r"""\b(?:Q\(["']([^"']*)["']\)|(?:standardize|center|C)\(([^(),]*)\))""")
_LEVEL = re.compile(r"\[(?:T\.)?([^\]]*)\]")


@dataclass(frozen=True)
class Arrows:
    """Named vectors of one kind. Those that are `effects` are in the units of the map."""

    title: str
    names: list[str]
    vectors: Floats
    effects: bool = True
    left_out: int = 0


def read_arrows(fit: Fit, columns: list[int], covariates: Any, properties: Any) -> list[Arrows]:
    """Read ``covariates=`` and ``properties=``."""
    return [*_effects(fit, columns, covariates), *_properties(fit, columns, properties)]


def _effects(fit: Fit, columns: list[int], covariates: Any) -> list[Arrows]:
    """Return how far one standard deviation of each term moves an object or a person."""
    if is_switch(covariates) and not covariates:
        return []
    problem, tables = fit.problem, {}
    for title, name, weights in (
        ("Object covariates", "objects", None),
        ("Person covariates", "persons", problem.weights),
    ):
        if regressors := problem.regressors.get(name):
            design, coefs = regressors.matrix, coefficients(fit, fit.shown, name)
            centred = design - np.average(design, axis=0, weights=weights)
            deviations = np.sqrt(np.average(centred**2, axis=0, weights=weights))
            table = pd.DataFrame(coefs[:, columns] * deviations[:, None], regressors.columns)
            tables[title] = table.iloc[int(regressors.intercept) :]
    terms = pd.Index([term for table in tables.values() for term in table.index]).unique()
    if covariates is not None and not len(terms):
        raise ValueError(
            "covariates= needs a fit with objects(...) or persons(...). To show attributes that "
            "the model did not use, give properties=."
        )
    found = []
    for title, table in tables.items():
        shown = table
        if covariates is None:
            shown = table.loc[(table**2).sum(axis=1).nlargest(MOST_TERMS).index]
        elif not is_switch(covariates):
            shown = table[table.index.isin(_chosen_terms(covariates, terms))]
        left_out = len(table) - len(shown) if covariates is None else 0
        if len(shown):
            names = list(map(_plain_name, shown.index))
            found.append(Arrows(title, names, shown.to_numpy(), left_out=left_out))
    return found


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
    fitted = fit_properties(fit, table, permutations=1, seed=0)
    vectors = fitted.iloc[:, columns].to_numpy() * np.sqrt(fitted[["r2"]].to_numpy())
    return [Arrows("Fitted attributes", list(map(str, fitted.index)), vectors, effects=False)]


def draw_named_arrows(sheet: Sheet, arrows: Arrows, starts: Floats, reach: float) -> None:
    """Draw and label arrows from `starts`, stretched so that the longest is near `reach`."""
    vectors = np.pad(arrows.vectors, ((0, 0), (0, 2 - arrows.vectors.shape[1])))
    lengths, title = np.linalg.norm(vectors, axis=1), arrows.title
    factor = reach
    if arrows.effects:
        factor = round_factor(reach / max(lengths.max(), 1e-6))
        title += " (effect of 1 SD" + (")" if factor == 1 else f" × {factor:g})")
    if arrows.left_out:
        sheet.note(f"The {arrows.left_out} weakest {arrows.title.lower()} are not drawn.")
    colour, tips = sheet.style.colour(sheet.take_colours()), starts + factor * vectors
    head = 5 if arrows.effects else 3.5
    draw_arrows(sheet, starts, tips, [colour], 1.2, head, gid=arrows.title.lower(), zorder=3)
    font: dict[str, Any] = {"color": sheet.style.legible(colour), "fontstyle": "italic"}
    for name, tip, vector, length in zip(arrows.names, tips, vectors, lengths, strict=True):
        sheet.labels.add(name, tip, 1, 8 * vector / max(length, 1e-12), **font)
    sheet.labels.avoid_lines(starts, tips)
    sheet.key(title, color=colour, linestyle="-", lw=1.2, marker=">", ms=head)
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
