"""The members of a result that make what a client receives."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from pickanystats.io.writing import Location
from pickanystats.predict.random_responders import flag_random
from pickanystats.predict.scores import scores
from pickanystats.report.page import write_page
from pickanystats.report.workbook import write_workbook
from pickanystats.results.handout import handout_of
from pickanystats.results.segments import Segments

if TYPE_CHECKING:
    from pickanystats.results.results import Results


class ClientResults(Segments):
    """Scores, flags for random answers, a workbook and a web page."""

    def scores(self, scale: str = "probability") -> pd.DataFrame:
        """Return each person's scores, from best–worst tasks, rankings or pairs.

        Parameters
        ----------
        scale : {"probability", "logit"}
            "logit" is u: the person's `preferences`, centred on zero. "probability" is
            e^u / (e^u + m − 1), the chance of beating m − 1 average objects, rescaled to sum to 100
            in each person. m is the most common number of objects shown together. Under a probit
            link, u is first converted to the logit scale.

        Returns
        -------
        pandas.DataFrame
            Person × object. Any covariates of the answers, such as prices, are at their means.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("ranking ~ vector(dim=1)", pa.datasets.load_star_wars())
        >>> result.scores().sum(axis=1).round(6).unique().tolist()
        [100.0]
        """
        return scores(self._fit, scale)

    def flag_random(
        self, alpha: float = 0.05, *, n: int = 1000, seed: int = 0, progress: bool | None = None
    ) -> pd.DataFrame:
        """Flag the persons who may have answered best–worst tasks, rankings or pairs at random.

        Simulated persons answer the same tasks at random, and are scored as the real ones are.
        Whoever fits their own scores no better than the 1 − `alpha` quantile of these is flagged.

        Parameters
        ----------
        alpha : float
            The share of random responders who escape. A larger one flags fewer careful persons.
        n, seed : int
            The number of simulated persons, and their seed. Persons who made equally many choices
            among equally many objects share a cutoff, which rests on at least 5 / `alpha`.
        progress : bool, optional
            Whether to show a bar. By default only long simulations do.

        Returns
        -------
        pandas.DataFrame
            By person. `rlh`, the root likelihood, is the geometric mean of the chances that their
            scores give to their choices, bests and worsts alike. `flagged` says whether it does not
            exceed their `cutoff`. A person without answers has NaN, and is not flagged.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_issues())
        >>> result.flag_random().columns.tolist()
        ['rlh', 'cutoff', 'flagged']
        """
        return flag_random(self._fit, alpha, n, seed, progress)

    def to_excel(
        self, path: Location, *, extra: Mapping[str, Any] | None = None, persons: bool = True
    ) -> None:
        """Write a workbook with a sheet for each table that the fit has.

        The first sheet has the warnings, the facts of the fit, the contents and the default
        picture. Labels stay text, and a failed write leaves any old file whole.

        Parameters
        ----------
        path : str, path or binary file
            A name that ends in ``.xlsx``.
        extra : dict of DataFrame, Series or DataArray, optional
            Further tables by name, such as those of `turf`, `profile` and `flag_random`.
        persons : bool
            Whether to include the fit's tables that have a row for each person.

        Examples
        --------
        >>> import io, pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> result.to_excel(workbook := io.BytesIO())
        >>> workbook.getvalue()[:2]
        b'PK'
        """
        handout = handout_of(cast("Results", self), self._fit, extra, persons, all_pictures=False)
        write_workbook(handout, path)

    def to_html(
        self, path: Location, *, extra: Mapping[str, Any] | None = None, persons: bool = True
    ) -> None:
        """Write one web page with the warnings, the pictures that suit the fit, and the tables.

        It needs no network and no other file. The arguments are those of `to_excel`.

        Examples
        --------
        >>> import io, pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks())
        >>> result.to_html(page := io.BytesIO())
        >>> b"Coke" in page.getvalue()
        True
        """
        handout = handout_of(cast("Results", self), self._fit, extra, persons, all_pictures=True)
        write_page(handout, path)
