"""The constructor for paired comparisons."""

import re
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.io import limits
from pickanystats.io.cells import as_list, loose_key
from pickanystats.io.notes import ReadingNotes, refuse_beside
from pickanystats.tables.assembly import assemble
from pickanystats.tables.counts import Comparisons, counted_comparisons, square_comparisons
from pickanystats.tables.layout import (
    LabelledAxis,
    read_labels,
    refuse_blank_labels,
    require_different,
    split_columns,
    varying_columns,
    warn_of_twins,
)
from pickanystats.tables.outcomes import read_outcomes
from pickanystats.tables.responses import covariate_table, read_response, response_name
from pickanystats.tables.source import ReadOptions, Source, TableLike, open_source
from pickanystats.tables.varying import SIDES, Stems, stacked


@limits.within_memory
def paired(
    table: TableLike | xr.Dataset,
    *,
    person: Any = None,
    first: Any = None,
    second: Any = None,
    choice: Any = None,
    winner: Any = None,
    loser: Any = None,
    wins: tuple[Any, Any] | None = None,
    ties: Any = None,
    ordered: bool = False,
    codes: dict[Any, float] | None = None,
    missing: Any = None,
    varying: Any = None,
    person_data: TableLike | None = None,
    object_data: TableLike | None = None,
    **reading: Unpack[ReadOptions],
) -> xr.Dataset:
    """Read which of two objects each person preferred.

    Unless `ordered`, both orders of a pair are stored in the order that appears first. A
    person's repeat of a pair becomes a further ``pair`` with the same two objects.

    Parameters
    ----------
    table : data frame, array, path, open file or Dataset
        A row for each comparison, or a person × pair Dataset. An array's columns are
        person (optional), first, second and choice. A square table with the same labels on both
        sides counts the wins of each row over each column.
    person : str or False, optional
        The column of ids, found as in `pick_any`. A table without one serves only ``dim=0``.
    first, second, choice : str, optional
        The columns, if they have other names. A choice is 1 if the first object won, 0 if the
        second did, and 0.5 or "tie"; or it names the winner, or the winner's column.
    winner, loser : str, optional
        Columns to use instead; found by themselves if they have these names.
    wins : (str, str), optional
        Columns that count the wins of the first and of the second object, in place of `choice`.
    ties : str, optional
        A column that counts the ties beside them.
    ordered : bool
        Keep the two orders of a pair apart: ``first`` is then the object shown first, and
        ``choice.attrs["ordered"]`` is True.
    codes : dict, optional
        Other codes for a choice, as in ``{"left": 1, "right": 0, "same": 0.5}``.
    varying : list or str, optional
        Covariates of the two objects of each comparison: "price" reads ``price_first`` and
        ``price_second``, or the same with the names of the objects' columns.
    missing, person_data, object_data, **reading
        As in `pick_any`.

    Returns
    -------
    xarray.Dataset
        ``choice`` (person × pair), with the coordinates ``first``, ``second`` and ``object``.
        Without persons, ``attrs["anonymous"]`` is 1 and row k holds each pair's k-th judgment.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame({"winner": ["Tea", "Milk"], "loser": ["Milk", "Tea"]})
    >>> data = pa.paired(table.assign(person=["Ann", "Bo"]))
    >>> data["first"].item(), data.choice.values.tolist()
    ('Tea', [[1.0], [0.0]])
    >>> counts = pd.DataFrame({"first": ["Tea"], "second": ["Milk"], "won": 2, "lost": 1})
    >>> pa.paired(counts, wins=("won", "lost")).choice.values.tolist()
    [[1.0], [1.0], [0.0]]
    """
    if ordered not in (True, False):
        raise DataError(f"ordered={ordered!r} must be True or False.")
    named = {"first": first, "second": second, "choice": choice, "winner": winner, "loser": loser}
    named |= {"wins": wins, "ties": ties}
    if isinstance(table, xr.Dataset):
        unusable = named | {"choice": None, "person": person, "codes": codes, "missing": missing}
        refuse_beside("with a Dataset", **unusable, varying=varying, **reading)
        return _from_dataset(table, choice, ordered, person_data, object_data)

    source = open_source(_with_headers(table), reading)
    names_nothing = (person is None or person is False) and all(
        name is None for name in named.values()
    )
    if names_nothing and (judged := square_comparisons(source)):
        refuse_beside("with a square table", codes=codes, missing=missing, varying=varying)
        _refuse_order(ordered, "A square table")
        ids, used, by_side = None, set(range(len(source.names))), {}
    else:
        source = source.with_index_as_columns()
        ids = source.person_column(person, row_numbers=False)
        roles = _roles(source, **named)
        used = require_different(source, person=ids, **roles)
        _refuse_order(ordered and "loser" in roles, "A table of winners and losers")
        judged = _comparisons(source, roles, codes, missing)
        headers = [None if at in used else name for at, name in enumerate(source.names)]
        ends = [source.names[at] for at in list(roles.values())[:2]]
        by_side = Stems.of(varying).columns(headers, SIDES, ends)
        used |= {at for own in by_side.values() for at in own}

    if ids is None:
        refuse_beside("without a column of persons", person_data=person_data)
        source.notes.append("The table names no persons (see person=), so it serves only dim=0.")
        if unused := [name for at, name in enumerate(source.names) if at not in used]:
            (source.notes.append if person is False else source.notes.warn)(
                f"Columns {listing(unused)} were left out, as the table names no persons. "
                "If one of them does, name it with person=."
                + (" Counts go in wins= and ties=." if ties is None else "")
            )
        response, places, turned = _spread(judged, None, 0, ordered)
        persons = LabelledAxis(pd.RangeIndex(1, len(response) + 1))
    else:
        who, labels = read_labels(source, ids, "person")
        response, places, turned = _spread(judged, who[judged.rows], len(labels), ordered)
        [covariates], rest = split_columns(source, used, person=who)
        further = varying_columns(source, rest, judged.rows, **places)
        persons = LabelledAxis(labels, source.names[ids], covariates, further)
    if by_side:
        slot, both = np.repeat([0, 1], len(turned)), {k: np.tile(v, 2) for k, v in places.items()}
        rows, both["side"] = np.tile(judged.rows, 2), slot ^ np.tile(turned, 2)
        sided = [
            stacked(name, list(map(source.covariate, own)), rows, slot, **both)
            for name, own in by_side.items()
        ]
        persons = replace(persons, varying=[*sided, *persons.varying])
    objects = LabelledAxis(judged.objects, "object")
    data = assemble(response, persons, objects, person_data, object_data, source.notes)
    return data.assign_attrs(anonymous=1) if ids is None else data


def dominance(data: xr.Dataset, response: str | None = None) -> xr.DataArray:
    """Count each object's wins less its losses, for each person.

    These are the dominance counts of DeSarbo, De Soete and Eliashberg (1987, Table 4).
    Ties and missing pairs add nothing.

    Parameters
    ----------
    data : xarray.Dataset
        Paired comparisons.
    response : str, optional
        The variable that holds them, if the Dataset has several.

    Returns
    -------
    xarray.DataArray
        Integers, person × object.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame({"person": 1, "winner": ["A", "A", "B"], "loser": ["B", "C", "C"]})
    >>> pa.dominance(pa.paired(table)).values
    array([[ 2,  0, -2]])
    """
    answers = read_response(data, response or response_name(data))
    if answers.first is None or answers.second is None:
        raise DataError(f"Dominance counts need pairs from pa.paired, not {answers.kind}.")
    who, pair = np.nonzero(~np.isnan(answers.values))
    margin = (2 * answers.values[who, pair] - 1).astype(int)
    net = np.zeros((len(answers.persons), len(answers.objects)), dtype=int)
    np.add.at(net, (who, answers.first[pair]), margin)
    np.add.at(net, (who, answers.second[pair]), -margin)
    labels = {"person": answers.persons.to_numpy(), "object": answers.objects.to_numpy()}
    return xr.DataArray(net, coords=labels, dims=("person", "object"), name="dominance")


def _with_headers(table: TableLike) -> TableLike:
    if isinstance(table, np.ndarray | list) and len(table) and not isinstance(table[0], dict):
        frame = open_source(table, {}).frame
        headers = ["person", "first", "second", "choice"]
        if frame.shape[1] in (3, 4):
            if frame.shape[0] == frame.shape[1] and all(x == 0 for x in np.diag(frame)):
                warn(
                    "The array was read as a row for each comparison. If it is a square table of "
                    "wins, pass pandas.DataFrame(array).",
                    DataWarning,
                )
            return frame.set_axis(headers[-frame.shape[1] :], axis=1)
    return table


def _refuse_order(ordered: bool, table: str) -> None:
    if ordered:
        raise DataError(
            f"{table} does not say which object was shown first, as ordered=True needs. Give "
            "columns first= and second=, with choice= or wins=."
        )


def _roles(
    source: Source,
    first: Any,
    second: Any,
    choice: Any,
    winner: Any,
    loser: Any,
    wins: Any,
    ties: Any,
) -> dict[str, int]:
    """Return the positions of the two columns of objects, then of any choices or counts."""
    if wins is not None:
        refuse_beside("with wins=", choice=choice, winner=winner, loser=loser)
        return _count_roles(source, first, second, wins, ties)
    refuse_beside("without wins=", ties=ties)
    if all(name is None for name in (first, second, loser)) and not source.has("first"):
        first, second = _columns_named_by_choices(source, winner if choice is None else choice)
    names = {"first": first, "second": second, "choice": choice}
    has_first = first is not None or source.has("first")
    if loser is not None or (not has_first and (winner is not None or source.has("loser"))):
        refuse_beside("with winners and losers", **names)
        names = {"winner": winner, "loser": loser}
    elif winner is not None:
        refuse_beside("with winner=", choice=choice)
        names["choice"] = winner
    elif choice is None and not source.has("choice"):
        if not source.has("winner"):
            raise DataError(
                "The table has no column 'choice' or 'winner'. Name it with choice=, or name two "
                "columns of counts with wins=; the objects' columns go in first= and second=. A "
                "square table of wins needs the same labels on both sides. It has "
                f"{listing(source.names)}."
            )
        names["choice"] = "winner"
    return {role: source.find(name, role) for role, name in names.items()}


def _columns_named_by_choices(source: Source, choice: Any) -> tuple[Any, Any]:
    """Return the two columns that choices such as "left" and "right" name, or else None twice."""
    for name in ("choice", "winner") if choice is None else (choice,):
        if (at := source.look_for(name)) is not None and not source.has("loser"):
            said = set(map(loose_key, source.cells(at).values))
            found = [x for x in source.names if isinstance(x, str) and loose_key(x) in said]
            if len(found) < 2:  # One side may never have won.
                found = _two_sides(source, found[0] if found else "model_a")
            if len(found) == 2:
                source.notes.append(f"Columns {listing(found)} were taken as first= and second=.")
                return found[0], found[1]
    return None, None


def _two_sides(source: Source, header: str) -> list[Any]:
    """Return the columns of both sides, given one of them such as "model_b" or "left"."""
    for sides in (("a", "b"), ("1", "2"), ("left", "right")):
        word = re.compile(rf"(?<![a-z])({'|'.join(sides)})(?![^\W_])")
        both = [word.sub(side, loose_key(header)) for side in sides]
        if both[0] != both[1] and all(map(source.has, both)):
            return [source.names[source.find(name, "first")] for name in both]
    return []


def _count_roles(source: Source, first: Any, second: Any, wins: Any, ties: Any) -> dict[str, int]:
    if isinstance(wins, set | frozenset) or len(as_list(wins)) != 2:
        raise DataError(
            f"wins={wins!r} must name two columns: the first object's wins, then the second's."
        )
    counts = [source.find(name, "wins") for name in wins]
    roles = {}
    for (role, name), at in zip({"first": first, "second": second}.items(), counts, strict=True):
        # "home_wins" counts the wins of the object in "home".
        owner = loose_key(source.names[at]).removesuffix("wins").removeprefix("wins").strip(" _.")
        if name is None and not source.has(role) and source.has(owner):
            name = owner
            source.notes.append(f"Column {owner!r} was taken as {role}=.")
        roles[role] = source.find(name, role)
    roles |= {"wins[0]": counts[0], "wins[1]": counts[1]}
    return roles if ties is None else roles | {"ties": source.find(ties, "ties")}


def _comparisons(
    source: Source, roles: dict[str, int], codes: dict[Any, float] | None, missing: Any
) -> Comparisons:
    members, objects = _members(source, roles)
    if "choice" in roles:
        outcomes = read_outcomes(source, roles, members, objects, codes, missing)
    elif "loser" in roles:
        refuse_beside("with winners and losers", codes=codes, missing=missing)
        outcomes = np.ones(len(members))
    else:
        refuse_beside("with wins=", codes=codes, missing=missing)
        return counted_comparisons(source, list(roles.values())[2:], members, objects)
    return Comparisons(objects, members, outcomes, np.arange(len(members)))


def _members(source: Source, roles: dict[str, int]) -> tuple[np.ndarray, pd.Index]:
    """Return the positions of each row's two objects, and the objects in order of appearance."""
    sides = dict(list(roles.items())[:2])
    members, objects = source.labels(*sides.values())
    for (role, at), codes in zip(sides.items(), members.T, strict=True):
        refuse_blank_labels(source, at, codes, role)
    if (alone := members[:, 0] == members[:, 1]).any():
        raise DataError(
            f"'{objects[members[alone][0, 0]]}' is compared with itself in "
            f"{source.row_name(int(alone.argmax()))}. Correct the row, or remove it."
        )
    warn_of_twins(objects, source.notes)
    return members, objects


def _spread(
    judged: Comparisons, who: np.ndarray | None, n_persons: int, ordered: bool
) -> tuple[xr.DataArray, dict[str, np.ndarray], np.ndarray]:
    """Lay the judgments out as person × pair. Without persons, repeats go down the rows.

    Also returns each judgment's place there, and whether its two objects changed sides.
    """
    members, outcomes, objects = judged.members, judged.outcomes, judged.objects
    sides = members if ordered else np.sort(members, axis=1)
    couple = pd.factorize(sides[:, 0] * len(objects) + sides[:, 1])[0]
    shown = members[np.unique(couple, return_index=True)[1]]
    turned = members[:, 0] != shown[couple, 0]
    outcomes = np.where(turned, 1 - outcomes, outcomes)
    if who is None:
        who = pd.Series(couple).groupby(couple).cumcount().to_numpy()
        n_persons = int(who.max()) + 1
    repeat = pd.Series(couple).groupby([who, couple]).cumcount().to_numpy()
    pair, slots = pd.factorize(repeat * len(shown) + couple)
    if len(slots) > limits.MAX_PAIRS:
        raise DataError(
            f"The table has {len(slots):,} pairs, counting repeats; the limit is "
            f"{limits.MAX_PAIRS:,}. Check the columns of objects, or use fewer objects."
        )
    remedy = "Use fewer of either. If the ids are not the persons', pass person=False."
    limits.check_cells(n_persons, len(slots), "persons by {} pairs", remedy)
    values = np.full((n_persons, len(slots)), np.nan)
    values[who, pair] = outcomes
    first, second = objects.to_numpy()[shown[slots % len(shown)]].T
    return _pair_array(values, first, second, ordered), {"person": who, "pair": pair}, turned


def _pair_array(
    values: np.ndarray, first: np.ndarray, second: np.ndarray, ordered: bool
) -> xr.DataArray:
    coords = {"first": ("pair", first), "second": ("pair", second)}
    attrs = {"ordered": True} if ordered else {}
    return xr.DataArray(values, coords=coords, dims=("person", "pair"), name="choice", attrs=attrs)


def _from_dataset(
    data: xr.Dataset,
    name: str | None,
    ordered: bool,
    person_data: TableLike | None,
    object_data: TableLike | None,
) -> xr.Dataset:
    """Check a person × pair Dataset, complete its coordinates and add the covariates."""
    name = name or response_name(data)
    answers = read_response(data, name)
    if answers.first is None or answers.second is None:
        raise DataError(f"pa.paired needs a Dataset with a 'pair' dimension, not {answers.kind}.")
    kept = answers.first >= 0
    labels = answers.objects.to_numpy()
    first, second = labels[answers.first[kept]], labels[answers.second[kept]]
    ordered = ordered or bool(data[name].attrs.get("ordered"))
    response = _pair_array(answers.values[:, kept], first, second, ordered)
    persons = LabelledAxis(answers.persons, None, list(covariate_table(data, "person").items()))
    objects = LabelledAxis(answers.objects, None, list(covariate_table(data, "object").items()))
    notes = ReadingNotes(str(data.attrs.get("notes", "")).splitlines())
    built = assemble(response, persons, objects, person_data, object_data, notes)
    rest = data.isel(pair=kept).drop_vars([name, *built.variables], errors="ignore")
    return built.merge(rest).assign_attrs(data.attrs | built.attrs)
