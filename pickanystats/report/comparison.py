"""Tables that compare models. They print their formulas and notes in full, in 80 columns."""

from string import ascii_lowercase

import pandas as pd

from pickanystats.report import figures
from pickanystats.report.document import Block, Facts, Notes, Summary, Table

_TESTS = ("lr", "df_diff", "pvalue", "boot_pvalue", "boot_failed")
_LOSSES = ("log_loss", "rmse", "se", "se_diff")
_COUNTS = ("df_model", "df_diff", "boot_failed")
_HEADERS = {"df_model": "df", "bic_persons": "BIC", "bic": "BIC", "aic": "AIC", "caic": "CAIC"}


class Comparison(pd.DataFrame):
    """A DataFrame with a row for each formula. What is derived from it is a plain DataFrame."""

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def summary(self) -> Summary:
        """Return the printed form, which has `as_text`, `as_html`, `as_latex` and `as_csv`."""
        names = [f"Model {row + 1}" for row in range(len(self))]
        formulas = Facts(list(zip(names, map(str, self.index), strict=True)), columns=1)
        return Summary("Comparison of models", [formulas, *_blocks(self, names)])


def summarise_dimensions(table: pd.DataFrame, dim: int, rule: str) -> Summary:
    """Return the printed form of a choice among dimensions."""
    choice = Facts([("Chosen", f"dim={dim}"), ("Rule", rule)], columns=1)
    names = [f"dim={each}" for each in table.index]
    return Summary("Choice of dimension", [choice, *_blocks(table, names)])


def summarise_models(
    table: pd.DataFrame, criterion: str, facts: dict[str, str], terms: str
) -> Summary:
    """Return the printed form of a choice among formulas, which all have the user's `terms`."""
    table = table.set_axis(
        [
            f"{geometry}(dim={dim})" + f" + {term}" * bool(term)
            for geometry, dim, term in table[["geometry", "dim", "person_term"]].to_numpy()
        ]
    )
    judged = table[table["llf"].notna()]
    columns = ["df_model", "llf", criterion, "se_diff" if criterion in _LOSSES else "behind"]
    text = pd.DataFrame({k: [_cell(k, x) for x in judged[k]] for k in columns}, judged.index)
    notes = list(dict.fromkeys(filter(None, judged["note"])))
    marks = dict(zip(notes, ascii_lowercase, strict=False))
    if marks:
        text["note"] = [marks.get(note, "") for note in judged["note"]]
    shared = [f"Each model also has {terms}, as far as it applies."] * bool(terms)
    unfitted = table[table["llf"].isna()].groupby("note", sort=False).groups
    return Summary(
        "Choice of model",
        [
            Facts([(name, fact) for name, fact in facts.items() if fact], columns=1),
            Table("Models, best first", text.rename(columns=_HEADERS)),
            Notes("Notes", shared + [f"{mark}: {note}" for note, mark in marks.items()]),
            Notes("Not fitted", [f"{_some(each)}: {note}" for note, each in unfitted.items()]),
        ],
    )


def summarise_segments(
    table: pd.DataFrame, criterion: str, facts: dict[str, str], notes: list[str]
) -> Summary:
    """Return the printed form of a choice among numbers of segments."""
    columns = ["df_model", "llf", criterion, *["se_diff"] * (criterion in _LOSSES), "entropy"]
    names = [f"k={each}" for each in table.index]
    text = pd.DataFrame({k: [_cell(k, x) for x in table[k]] for k in columns}, names)
    text["smallest share"] = [f"{share:.1%}" for share in table["smallest_share"]]
    notes = notes + [f"k={k}: {note}" for k, note in table["note"].items() if note]
    blocks = Facts(list(facts.items()), columns=1), Table("Criteria", text.rename(columns=_HEADERS))
    return Summary("Choice of the number of segments", [*blocks, Notes("Notes", notes)])


def _some(models: pd.Index) -> str:
    return str(models[0]) + f" and {len(models) - 1} more" * (len(models) > 1)


def _blocks(table: pd.DataFrame, names: list[str]) -> list[Block]:
    text = pd.DataFrame({k: [_cell(k, x) for x in column] for k, column in table.items()}, names)
    notes = text.pop("note").items() if "note" in text else ()
    is_test, is_loss = text.columns.isin(_TESTS), text.columns.isin(_LOSSES)
    parts = {
        "Criteria": text.loc[:, ~is_test & ~is_loss],
        "Likelihood-ratio tests against the model before": text.loc[:, is_test].iloc[1:],
        "Loss on held-out answers": text.loc[:, is_loss],
    }
    return [
        *(Table(title, part) for title, part in parts.items() if (part != "-").any(axis=None)),
        Notes("Notes", [f"{name}: {note}" for name, note in notes if note]),
    ]


def _cell(column: object, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if str(column).endswith("pvalue"):
        return figures.probability(value)
    return figures.estimate(value, 0 if column in _COUNTS else 4 if column in _LOSSES else 2)
