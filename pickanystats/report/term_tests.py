"""The tests of a formula's terms, as users get them and as they print."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pickanystats.report import figures
from pickanystats.report.document import Summarised, Summary, Table


@dataclass(frozen=True, repr=False, eq=False)
class TermTests(Summarised):
    """The result of `Results.wald_test_terms`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each term, with `statistic`, `df_constraint`, `df_denom` and `pvalue`. The
        statistic is an F, or a chi-square where `df_denom` is NaN.
    notes : list of str
        How the terms were tested, and why a p-value is NaN.

    Examples
    --------
    >>> import pickanystats as pa
    >>> result = pa.fit("choice ~ vector(dim=0) + objects(diet)", pa.datasets.load_soft_drinks())
    >>> result.wald_test_terms().table["df_denom"].to_dict()
    {'objects(diet)': 9.0}
    """

    table: pd.DataFrame
    notes: list[str]

    def summary_frame(self) -> pd.DataFrame:
        """Return a copy of `table`, under the name that statsmodels has for it.

        Examples
        --------
        >>> import pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> result = pa.fit("choice ~ vector(dim=0) + objects(diet)", drinks)
        >>> result.wald_test_terms().summary_frame().shape
        (1, 4)
        """
        return self.table.copy()

    def _summary(self) -> Summary:
        return Summary("Tests of terms", [printed(self.table, self.notes, title="")])


def printed(table: pd.DataFrame, notes: list[str], title: str = "Tests of terms") -> Table:
    """Return the tests as a table of a summary."""

    def degrees(df: float) -> str:
        return "-" if np.isnan(df) else f"{round(df, 1):g}"

    cells = {
        "statistic": table["statistic"].map(lambda value: figures.estimate(value, 2)),
        "df": table["df_constraint"].map(degrees),
        "df denom": table["df_denom"].map(degrees),
        "p-value": table["pvalue"].map(figures.probability),
    }
    return Table(title, pd.DataFrame(cells), " ".join(notes))
