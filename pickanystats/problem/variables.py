"""The numeric variables of persons or of objects that a model's terms read."""

from typing import Literal

import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, suggestion
from pickanystats.model.spec import Spec
from pickanystats.model.terms import term_types
from pickanystats.problem.labelled import rows_for


def term_variables(
    spec: Spec, table: pd.DataFrame, role: Literal["person", "object"]
) -> dict[str, Floats]:
    """Return the columns that the terms ask for, from a table with a row for each `role`."""
    found = {}
    for term in term_types(spec):
        for name in term.person_variables if role == "person" else term.object_variables:
            if name not in table.columns:
                raise DataError(
                    f"({term.written}) needs the variable {name!r} for each {role}. "
                    + suggestion(name, table.columns)
                )
            found[name] = rows_for(table[[name]], table.index, f"The table of {role}s")[:, 0]
    return found
