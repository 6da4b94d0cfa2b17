"""Total unduplicated reach and frequency (TURF)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import comb, inf
from numbers import Integral, Real
from time import monotonic
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Ints
from pickanystats.errors import ConvergenceWarning, DataError, counted, listing, suggestion, warn
from pickanystats.io.cells import as_list
from pickanystats.parallel import Progress, progress_bar
from pickanystats.reach.branch_and_bound import BranchAndBound
from pickanystats.reach.coverage import Coverage
from pickanystats.reach.favourites import favourites
from pickanystats.reach.respondents import Respondents
from pickanystats.reach.table import ReachTable
from pickanystats.results.results import Results, fit_of
from pickanystats.tables.labels import match

_FOLDS = 10


def turf(
    data: xr.Dataset | Results,
    size: int = 3,
    *,
    top: int | None = None,
    include: Any = None,
    exclude: Any = None,
    weights: Any = None,
    weight_type: Literal["survey", "frequency"] = "survey",
    at_least: float | None = None,
    response: str | None = None,
    folds: int = _FOLDS,
    seed: int = 0,
    time_limit: float | None = 60,
    progress: bool | None = None,
) -> ReachTable:
    """Find the objects that together reach the most persons, for each size of set.

    A set reaches a person who picked any of its objects. The search is exact. Of sets with equal
    reach the one with the higher frequency wins, and then the one whose labels sort first.
    A missing answer counts as not reached, and a person with no answers is left out.

    Given a fit, a set reaches a person if it has any of their `top` most preferred objects. That
    is averaged over each person's posterior, so shrunken scores do not flatter the favourites.

    Parameters
    ----------
    data : xarray.Dataset or Results
        Picks, ratings or rankings; or a fit to any kind of answer, which brings its own weights.
    size : int
        The most objects in a set, those in `include` among them.
    top : int, optional
        For a fit, how many of a person's most preferred objects reach them, out of all objects,
        excluded ones too. By default 1.
    include, exclude : label or list, optional
        Objects that every set must hold, and objects that none may.
    weights : str, Series or array, optional
        The name of a person variable, or a weight for each person.
    weight_type : {"survey", "frequency"}
        Whether a row is one person, or as many as its weight. Only `reach_cv` depends on it.
    at_least : float, optional
        For ratings and rankings, the worst answer that still reaches a person. Where low is
        best, ``at_least=2`` means 2 or lower.
    response : str, optional
        The variable that holds the answers, if the Dataset has several.
    folds, seed : int
        The number of groups that the persons are dealt into for `reach_cv`, and the seed of
        the deal and of the draws from a fit.
    time_limit : float or None
        Seconds after which the best sets so far are returned, with a warning that says how far
        from the best they may be.
    progress : bool, optional
        Whether to show a bar. By default only long searches do.

    Returns
    -------
    pandas.DataFrame
        A row for each size from 1, or from the number of objects in `include`. ``objects`` is
        the best set and ``reach`` the share of persons that it reaches. ``frequency`` is the mean
        number of its objects that reach a person, over all persons. ``reach_cv`` is the reach on
        persons who were not used to choose the set. ``attrs["reach_bound"]`` has, by size, the
        reach that no set exceeds. ``.plot()`` draws the reach by size. A fit has no ``reach_cv``,
        since every person's posterior draws on all the others' answers.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame({"Cola": [1, 1, 1, 0], "Lime": [1, 1, 0, 0], "Tea": [0, 0, 0, 1]})
    >>> pa.turf(pa.pick_any(table), size=2)[["objects", "reach", "frequency"]]
              objects  reach  frequency
    size
    1         (Cola,)   0.75       0.75
    2     (Cola, Tea)   1.00       1.00
    """
    _check_whole(size=(size, 1), folds=(folds, 2), seed=(seed, 0))
    deadline = monotonic() + _seconds(time_limit)
    from_fit = isinstance(data, Results)
    if isinstance(data, Results):
        _refuse_for_fit(
            weights=weights is not None,
            weight_type=weight_type != "survey",
            at_least=at_least is not None,
            response=response is not None,
            folds=folds != _FOLDS,
        )
        _check_whole(top=(top := 1 if top is None else top, 1))
        respondents, data = favourites(fit_of(data), top, seed), fit_of(data).problem.data
    elif top is not None:
        raise DataError(
            "top= is for a fit, and this is a Dataset. For ratings and rankings, use at_least=."
        )
    else:
        respondents = Respondents.of(data, response, at_least, weights, weight_type)
    included, candidates = _choices(respondents.objects, include, exclude, size)
    fold = respondents.folds(folds, seed)
    with progress_bar(100, "reach", progress) as bar:
        found = list(_search(respondents, included, candidates, fold, size, deadline, bar))

    rows = [_row(respondents, best.sets, fold) for best in found]
    table = ReachTable(rows, index=pd.Index([best.sets.shape[1] for best in found], name="size"))
    if from_fit:
        del table["reach_cv"]
    table.attrs["simulated"] = bool(data.attrs.get("simulated", False))
    table.attrs["reach_bound"] = {
        best.sets.shape[1]: row["reach"] + best.gap for best, row in zip(found, rows, strict=True)
    }
    if stopped := {best.sets.shape[1]: best.gap for best in found if not best.finished}:
        table.attrs["stopped"] = list(stopped)
        gaps = ", ".join(f"{100 * gap:.1f} at size {count}" for count, gap in stopped.items())
        warn(
            f"The search stopped at time_limit={time_limit:g} seconds. The best sets may reach "
            f"more than those found, in percentage points by at most {gaps}. Raise time_limit=, "
            "lower size=, or leave out objects with exclude=.",
            ConvergenceWarning,
        )
    return table


@dataclass(frozen=True)
class _BestSets:
    """A set for everyone, then one without each fold; and the share that the first may forgo."""

    sets: Ints
    gap: float = 0.0
    finished: bool = True


def _search(
    respondents: Respondents,
    included: Ints,
    candidates: Ints,
    fold: Ints,
    size: int,
    deadline: float,
    bar: Progress,
) -> Iterator[_BestSets]:
    """Yield the best sets of each size."""
    fixed = np.tile(included, (fold.max() + 2, 1))
    if len(included):
        yield _BestSets(fixed)
    if not (places := size - len(included)):
        return
    open = respondents.reached[:, included].sum(axis=1) == 0
    # With the largest gains first, the bounds of later branches fall fastest.
    gains = np.array([respondents.mean(open & respondents.reached[:, at]) for at in candidates])
    candidates = candidates[np.argsort(-gains, kind="stable")]
    coverage = Coverage(respondents.reached[:, candidates], open, respondents.weights, fold)
    advance = _in_percent(bar, sum(comb(len(candidates), k + 1) for k in range(places)))
    best, bound = fixed[:, :0], inf
    for count in range(1, places + 1):
        search = BranchAndBound(coverage, best, candidates, deadline, advance)
        search.run()
        best = search.best
        # Some object of the best set adds at most 1/count of its reach to the others'.
        bound = search.bound if count == 1 else min(search.bound, bound * count / (count - 1))
        gap = coverage.weight(bound - float(coverage.reach(best[:1])[0, 0]))
        sets = np.hstack([fixed, candidates[best]])
        yield _BestSets(sets, gap / float(respondents.weights.sum()), search.finished)


def _in_percent(bar: Progress, total: int) -> Callable[[int], None]:
    """Return a function that counts settled sets, and moves the bar by whole percents."""
    settled = 0

    def advance(count: int) -> None:
        nonlocal settled
        before, settled = settled, settled + count
        bar.update(100 * settled // total - 100 * before // total)

    return advance


def _row(respondents: Respondents, sets: Ints, fold: Ints) -> dict[str, Any]:
    chosen = respondents.reached[:, sets[0]]
    held_out = np.take_along_axis(respondents.reached, sets[1 + fold], axis=1)
    return {
        "objects": tuple(respondents.objects[np.sort(sets[0])].tolist()),
        "reach": respondents.mean(chosen.any(axis=1)),
        "frequency": respondents.mean(chosen.sum(axis=1)),
        "reach_cv": respondents.mean(held_out.any(axis=1)) if len(fold) > 1 else np.nan,
    }


def _choices(objects: pd.Index, include: Any, exclude: Any, size: int) -> tuple[Ints, Ints]:
    """Return the positions of the objects that every set holds, and of those that it may."""
    included = _positions(objects, include, "include")
    excluded = _positions(objects, exclude, "exclude")
    if len(both := np.intersect1d(included, excluded)):
        raise DataError(f"Both include= and exclude= name {listing(objects[both])}. Choose one.")
    if size < len(included):
        raise DataError(
            f"size={size} is less than the {len(included)} objects of include=, which count "
            "toward it. Raise size=."
        )
    if size > (available := len(objects) - len(excluded)):
        raise DataError(
            f"size={size} is more than the {counted(available, 'object')} to choose from. "
            "Lower size=."
        )
    return included, np.setdiff1d(np.arange(len(objects)), [*included, *excluded])


def _positions(objects: pd.Index, labels: Any, argument: str) -> Ints:
    labels = as_list(labels.to_numpy().tolist() if isinstance(labels, xr.DataArray) else labels)
    found = match(labels, objects)
    for at in np.flatnonzero(found < 0)[:1]:
        raise DataError(
            f"{argument}= names {labels[at]!r}, which is not an object. "
            + suggestion(labels[at], objects)
        )
    return np.unique(found)


def _refuse_for_fit(**given: bool) -> None:
    for name in filter(given.get, given):
        raise DataError(
            f"{name}= is for a Dataset. A fit has its own answers and weights, its reach is not "
            "cross-validated, and top= says which objects reach a person."
        )


def _check_whole(**arguments: tuple[Any, int]) -> None:
    for name, (value, least) in arguments.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise DataError(f"{name}={value!r} cannot be used. Give a whole number from {least}.")


def _seconds(time_limit: Any) -> float:
    if time_limit is None:
        return inf
    if isinstance(time_limit, bool) or not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise DataError(
            f"time_limit={time_limit!r} cannot be used. Give seconds above 0, or None for no limit."
        )
    return float(time_limit)
