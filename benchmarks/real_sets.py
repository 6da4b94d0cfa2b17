"""Every real data set that has persons, read as a user would read it."""

from pathlib import Path

import pandas as pd

import pickanystats as pa

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "data" / "outside"
_ZURICH = "zurich_pick_any_pick5_rank5"
_LONG = {"person": "person", "object": "object"}
_WIDE = {"person": "person"}


def _with_counts(read, **options):
    def reader(path):
        table = pd.read_csv(path)
        data = read(table.drop(columns="count"), person=False, **options)
        return data.assign(count=("person", table["count"].to_numpy()))

    return reader


def _checks_on_one_bread(path):
    """Take the words that each person checked for the first bread."""
    table = pd.read_csv(path).query("product == 'bread1'").drop(columns="product")
    return pa.pick_any(table, **_WIDE)


#: Each set's reader, the reader's options, and its file if that has another name.
_READERS = {
    "vacmot": (pa.pick_any, _WIDE),
    "french_approval2002": (pa.pick_any, _WIDE),
    "cars_attractive": (pa.pick_any, _WIDE),
    "lsat6": (pa.pick_any, _WIDE),
    "lsat7": (pa.pick_any, _WIDE),
    "senate109": (pa.pick_any, _WIDE),
    "bread_cata": (_checks_on_one_bread, {}),
    "zurich_pick_any": (pa.pick_any, _LONG | {"value": "pick_any"}, _ZURICH),
    "zurich_pick_5": (pa.pick_any, _LONG | {"value": "pick_5"}, _ZURICH),
    "carcinoma": (pa.pick_any, _WIDE),
    "values": (pa.pick_any, _WIDE),
    "cheating": (pa.pick_any, _WIDE | {"columns": ["LIEEXAM", "LIEPAPER", "FRAUD", "COPYEXAM"]}),
    "eurpar2": (pa.pick_any, _WIDE),
    "weesp_pick3": (_with_counts(pa.pick_any), {}),
    "germanparties2009": (pa.paired, _WIDE),
    "cems": (pa.paired, _WIDE),
    "cocktail": (pa.ratings, {}),
    "bread_liking": (pa.ratings, {}),
    "cola_liking": (pa.ratings, _WIDE),
    "perfume_liking": (pa.ratings, _WIDE),
    "beer_liking": (pa.ratings, _LONG | {"value": "liking"}, "../licensed/beer_cata"),
    "breakfast": (pa.rankings, {}),
    "starwars_ranks": (pa.rankings, _WIDE),
    "game_rankings": (pa.rankings, _LONG | {"value": "rank"}),
    "salad_rankings": (pa.rankings, _LONG | {"value": "rank"}),
    "apa_topk_rankings": (_with_counts(pa.rankings, unranked="last"), {}),
    "zurich_rank_top5": (pa.rankings, _LONG | {"value": "rank_top5", "unranked": "last"}, _ZURICH),
    "nascar_subset_rankings": (
        pa.rankings,
        _LONG | {"person": "race", "value": "rank", "unranked": "missing"},
    ),
}
BUNDLED = (
    *("soft_drinks", "analgesics", "capital_punishment", "religious_practice"),
    *("coffee", "star_wars", "issues"),
)
NAMES = (*_READERS, *BUNDLED)


def load(name, outside=OUTSIDE):
    """Return a set, and the options that any fit to it needs."""
    if name in BUNDLED:
        data = getattr(pa.datasets, f"load_{name}")()
    else:
        read, options, *file = _READERS[name]
        data = read(outside / f"{file[0] if file else name}.csv", **options)
    return data, {"weights": "count"} if "count" in data else {}
