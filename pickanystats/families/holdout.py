"""What cross-validation may hold out of a kind of answer without giving it away."""

import numpy as np

from pickanystats.arrays import Bools, Ints
from pickanystats.tables.responses import ResponseTable


class Holdout:
    """Single answers. They are predicted from the person's other answers."""

    #: What is dealt out to the folds.
    units = "answers"
    #: Whether a held-out person is new to the fit, and is judged by their whole likelihood.
    takes_persons = False

    def unit(self, response: ResponseTable) -> Ints:
        """Return the unit of each column of the response. A person's unit stays together."""
        return np.arange(response.values.shape[1])

    def given(self, response: ResponseTable, marked: Bools) -> Bools:
        """Return which units of each person have a `marked` column."""
        units = self.unit(response)
        return np.logical_or.reduceat(marked, np.unique(units, return_index=True)[1], axis=1)


class WholeTasks(Holdout):
    """Tasks, as the objects that were not chosen would tell which one was."""

    units = "tasks with a best"

    def unit(self, response: ResponseTable) -> Ints:
        """Return the task of each column."""
        return super().unit(response) // len(response.objects)


class WholePersons(Holdout):
    """Persons, as the rest of a ranking, or of a given number of picks, reveals any part."""

    units, takes_persons = "persons", True

    def unit(self, response: ResponseTable) -> Ints:
        """Return one unit for all columns."""
        return 0 * super().unit(response)
