"""Example data: eight real data sets, and two simulated after published studies.

Each loader returns a new Dataset with a row for each person. ``attrs["source"]`` gives the
credit, and ``attrs["simulated"]`` says whether the answers are simulated. Data that come under
a licence name it in ``attrs["licence"]``; the notices are in ``pickanystats/data/README.md``.
"""

from pathlib import Path

import pandas as pd
import xarray as xr

from pickanystats.tables.best_worst import best_worst
from pickanystats.tables.pairs import paired
from pickanystats.tables.picks import pick_any
from pickanystats.tables.scores import rankings, ratings

__all__ = [
    "load_analgesics",
    "load_beer",
    "load_capital_punishment",
    "load_cereals",
    "load_coffee",
    "load_issues",
    "load_religious_practice",
    "load_soft_drinks",
    "load_sports_cars",
    "load_star_wars",
]

_EPISODES = {
    "I": "The Phantom Menace",
    "II": "Attack of the Clones",
    "III": "Revenge of the Sith",
    "IV": "A New Hope",
    "V": "The Empire Strikes Back",
    "VI": "Return of the Jedi",
}


def load_soft_drinks() -> xr.Dataset:
    """Load which of 11 soft drinks 45 MBA students drank at least every other week.

    From DeSarbo and Cho (1989), Tables 5 and 6. Five more students drank none, and the
    authors left them out.

    Returns
    -------
    xarray.Dataset
        Picks. The object variables ``cola``, ``fruity``, ``diet``, ``caffeine``,
        ``pepsi_brand`` and ``low_sodium`` are 0 or 1; ``share`` is the 1985 market share in
        percent. ``pepsi_brand`` is as printed, which makes 7UP a Pepsi brand.

    Examples
    --------
    >>> import pickanystats as pa
    >>> drinks = pa.datasets.load_soft_drinks()
    >>> drinks.choice.shape, int(drinks.diet.sum())
    ((45, 11), 5)
    """
    data = pick_any(_read("soft_drinks"), person="person", object_data=_read("soft_drinks.objects"))
    return _credited(data, "DeSarbo & Cho (1989), Tables 5 and 6")


def load_analgesics() -> xr.Dataset:
    """Load 7 consumers' preferences between all 28 pairs of 8 pain relievers.

    From DeSarbo, De Soete and Eliashberg (1987), Tables 2 to 4. Of the 196 answers, 21 are
    missing: person 4's, on every pair without Datril. Our copy of Table 3 has persons 6 and 7
    only. The dominance counts of Table 4 fix all answers of persons 1, 2, 3 and 5, and person
    4's seven pairs with Datril. The other 21 could be filled in 32 ways, so none is guessed.

    Returns
    -------
    xarray.Dataset
        Pairs. The object variables are ``price`` (dollars for 100 tablets), and ``aspirin``,
        ``acetaminophen``, ``buffered`` and ``caffeine`` (mg).

    Examples
    --------
    >>> import pickanystats as pa
    >>> analgesics = pa.datasets.load_analgesics()
    >>> analgesics.choice.isnull().sum("pair").values
    array([ 0,  0,  0, 21,  0,  0,  0])
    """
    data = paired(_read("analgesics"), person="person", object_data=_read("analgesics.objects"))
    return _credited(
        data,
        "DeSarbo, De Soete & Eliashberg (1987), Tables 2 to 4",
        "Our copy of Table 3 has persons 6 and 7 only; the answers of persons 1 to 5 were "
        "deduced from the dominance counts of Table 4.",
        "21 of the 196 answers are missing: person 4's, on every pair without Datril, as 32 "
        "different sets of answers agree with those counts.",
    )


def load_capital_punishment() -> xr.Dataset:
    """Load which of 8 statements on capital punishment 54 persons agreed with.

    Collected by Andrich (1988), and printed in Takane (1998), Table 3.

    Returns
    -------
    xarray.Dataset
        Picks. The statements run from against capital punishment to for it.

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.datasets.load_capital_punishment().choice.shape
    (54, 8)
    """
    data = _from_patterns("capital_punishment")
    return _credited(data, "Andrich (1988), in Takane (1998), Table 3")


def load_religious_practice() -> xr.Dataset:
    """Load which of 6 religious practices 4,243 persons in Japan followed.

    Collected by Sugiyama (1975), and printed in Takane (1998), Table 4. Rows 36 to 46 of that
    table are garbled in our copy; ``attrs["notes"]`` says how they were read.

    Returns
    -------
    xarray.Dataset
        Picks. Those who follow none of the practices are included.

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.datasets.load_religious_practice().choice.shape
    (4243, 6)
    """
    return _credited(
        _from_patterns("religious_practice"),
        "Sugiyama (1975), in Takane (1998), Table 4",
        "Patterns 36 to 46 are garbled in our copy of Table 4: ten counts were read in order, and "
        "the 80 of pattern 45 is the remainder to the total of 4,243.",
    )


def load_coffee() -> xr.Dataset:
    """Load how much 118 consumers liked each of 27 brews of drip coffee.

    From Ristenpart, Cotter and Guinard (2023), doi:10.25338/B8993H, under CC0 1.0. The brews
    cross three temperatures, three strengths and three extractions.

    Returns
    -------
    xarray.Dataset
        Ratings from 1 to 9, the best. The object variables are ``temperature`` (°C),
        ``strength`` (percent dissolved solids) and ``extraction`` (percent). An object's label
        gives them in that order.

    Examples
    --------
    >>> import pickanystats as pa
    >>> coffee = pa.datasets.load_coffee()
    >>> coffee.rating.shape, coffee.object.values[0]
    ((118, 27), '87°C 1.00% 16%')
    """
    table = _read("coffee_liking").set_index("person")
    brews = pd.DataFrame(
        [map(float, header.split("-")) for header in table.columns],
        columns=["temperature", "strength", "extraction"],
    )
    labels = [f"{t:.0f}°C {s:.2f}% {e:.0f}%" for t, s, e in brews.to_numpy()]
    data = ratings(table.set_axis(labels, axis=1), best="high", object_data=brews.set_axis(labels))
    source = "Ristenpart, Cotter & Guinard (2023), Dryad, doi:10.25338/B8993H"
    return _credited(data, source).assign_attrs(licence="CC0 1.0")


def load_star_wars() -> xr.Dataset:
    """Load how 836 persons ranked the first six Star Wars films, and which they had seen.

    From a survey by FiveThirtyEight (2014), under CC BY 4.0; columns were selected and renamed.
    Persons ranked films that they had not seen, too: only 471 had seen all six.

    Returns
    -------
    xarray.Dataset
        Rankings, 1 being the best; two ranks are missing. ``seen`` (person × object) is 1 or 0.
        The person variables are ``fan`` ("Yes" or "No"), ``gender`` and ``age_band``; 16 persons
        lack the last two. The object variables are ``episode`` (1 to 6) and ``trilogy``
        ("prequel" or "original").

    Examples
    --------
    >>> import pickanystats as pa
    >>> films = pa.datasets.load_star_wars()
    >>> films.sel(person=films.seen.all("object")).rating.shape
    (471, 6)
    """
    table = _read("star_wars_rankings").set_index("person")
    titles = list(_EPISODES.values())
    ranks, seen = (
        table[[f"{question}_{episode}" for episode in _EPISODES]].set_axis(titles, axis=1)
        for question in ("rank", "seen")
    )
    films = pd.DataFrame(
        {"episode": range(1, 7), "trilogy": ["prequel"] * 3 + ["original"] * 3}, index=titles
    )
    data = rankings(ranks, person_data=table[["fan", "gender", "age_band"]], object_data=films)
    data["seen"] = ("person", "object"), seen.to_numpy(dtype=float, copy=True)
    source = "FiveThirtyEight (2014); columns selected and renamed"
    return _credited(data, source).assign_attrs(licence="CC BY 4.0")


def load_issues() -> xr.Dataset:
    """Load which of 13 political issues in the US 350 persons found most and least important.

    Each person did 13 tasks of four issues. From the R package bwsTools, © 2019 Mark White,
    under the MIT licence; reshaped. That package does not say how the answers were collected.

    Returns
    -------
    xarray.Dataset
        Best–worst tasks: 1 is the most important issue of a task, and -1 the least.

    Examples
    --------
    >>> import pickanystats as pa
    >>> dict(pa.datasets.load_issues().choice.sizes)
    {'person': 350, 'task': 13, 'object': 13}
    """
    data = best_worst(_read("issues_maxdiff"))
    source = "R package bwsTools, © 2019 Mark White; reshaped"
    return _credited(data, source).assign_attrs(licence="MIT")


def load_beer() -> xr.Dataset:
    """Load which of 27 words 160 consumers chose for each of 6 beers, and how they liked them.

    Collected by Giacalone, Bredie and Frøst (2013). Our copy is reshaped from the R package
    data4consumerscience, © 2022 Morten Rasmussen, under the MIT licence. Five persons gave no
    liking and picked no word. That is probably non-response stored as zeros, and they are kept.

    Returns
    -------
    xarray.Dataset
        Three-way picks: ``choice`` is person × object × attribute. ``liking`` is person × object,
        from 1 to 7, the best. The person variables are ``gender``, ``age``,
        ``beer_types_a_month``, ``neophilia``, ``beer_interest`` and ``beer_knowledge``.

    Examples
    --------
    >>> import pickanystats as pa
    >>> beer = pa.datasets.load_beer()
    >>> beer.choice.shape, beer.liking.shape
    ((160, 6, 27), (160, 6))
    """
    table = _read("beer_cata")
    words = table.columns.drop(["person", "object", "liking"]).tolist()
    data = pick_any(
        table, object="object", attributes=words, person_data=_read("beer_cata.persons")
    )
    data["liking"].attrs["best"] = "high"
    source = (
        "Giacalone, Bredie & Frøst (2013); from the R package data4consumerscience, "
        "© 2022 Morten Rasmussen; reshaped"
    )
    note = "Five persons gave no liking and picked no word, which is probably non-response."
    return _credited(data, source, note).assign_attrs(licence="MIT")


def load_sports_cars() -> xr.Dataset:
    """Load simulated picks of 9 sports cars by 35 persons.

    The answers that DeSarbo and Hoffman (1986) analysed are not public. These are drawn from a
    three-dimensional unfolding model that follows their account of the map, so they are no
    evidence about cars. ``pickanystats.data.simulate_sports_cars`` has the planted map.

    Returns
    -------
    xarray.Dataset
        Picks. The 22 object variables, such as ``low_cost`` and ``prestigious``, are simulated
        counts of the persons who picked a car and credited it with the attribute.

    Examples
    --------
    >>> import pickanystats as pa
    >>> cars = pa.datasets.load_sports_cars()
    >>> cars.choice.shape, cars.attrs["simulated"]
    ((35, 9), True)
    """
    data = pick_any(_read("sports_cars"), person="person", object_data=_read("sports_cars.objects"))
    source = "Simulated after the sports-car study in DeSarbo & Hoffman (1986)"
    return _credited(data, source, simulated=True)


def load_cereals() -> xr.Dataset:
    """Load simulated liking of 12 breakfast cereals by 46 persons.

    The answers that MacKay (2007, section 5.1) analysed are not public. These are drawn from
    his model, on a map that follows his account, so they are no evidence about cereals.
    ``pickanystats.data.simulate_cereals`` has the planted map.

    Returns
    -------
    xarray.Dataset
        Ratings in whole numbers from 0 to 100, the best. The person variable ``group`` names
        the ideal that a person was drawn around: "sweet" (30), "healthy" (14) or "texture" (2).

    Examples
    --------
    >>> import pickanystats as pa
    >>> cereals = pa.datasets.load_cereals()
    >>> cereals.rating.shape, cereals.attrs["simulated"]
    ((46, 12), True)
    """
    data = ratings(
        _read("cereals"), best="high", person="person", person_data=_read("cereals.persons")
    )
    return _credited(data, "Simulated after the cereal study in MacKay (2007)", simulated=True)


def _read(name: str) -> pd.DataFrame:
    package = Path(__file__).parent
    # An installed package holds the data folder; in a checkout it lies beside the package.
    folder = package / "data" if (package / "data").is_dir() else package.parent / "data"
    return pd.read_csv(folder / f"{name}.csv")


def _from_patterns(name: str) -> xr.Dataset:
    """Repeat each pattern of answers as often as it was given, and number the persons from 1."""
    patterns = _read(f"{name}.patterns")
    table = patterns.loc[patterns.index.repeat(patterns["frequency"])]
    table = table.drop(columns=["pattern", "frequency"]).assign(person=range(1, len(table) + 1))
    return pick_any(table.reset_index(drop=True), person="person")


def _credited(data: xr.Dataset, source: str, *notes: str, simulated: bool = False) -> xr.Dataset:
    data = data.assign_attrs(source=source, simulated=simulated)
    lines = [*data.attrs.get("notes", "").splitlines(), *notes]
    return data.assign_attrs(notes="\n".join(lines)) if lines else data
