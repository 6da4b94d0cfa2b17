"""Which persons a fit can use, and how much each counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, DataWarning, Finding, FormulaError, listing, suggestion
from pickanystats.formula.covariates import Covariates
from pickanystats.formula.parse import Formula
from pickanystats.tables.responses import ResponseTable, covariate_table

_MOST_COUNTED = 1e12


@dataclass(frozen=True)
class Sample:
    """The persons at the positions `kept`, with their answers, weights and covariates."""

    response: ResponseTable
    kept: Ints
    weights: Floats
    covariates: Covariates | None
    membership: Covariates | None
    findings: tuple[Finding, ...]

    @classmethod
    def draw(
        cls,
        formula: Formula,
        data: xr.Dataset,
        response: ResponseTable,
        options: Mapping[str, Any],
        trust: bool,
    ) -> "Sample":
        """Leave out, with a finding each, those with no weight and those who lack a covariate."""
        persons, findings = response.persons, []
        kept, weights = np.arange(len(persons)), np.ones(len(persons))
        weight_type = options.get("weight_type", "frequency")
        if "weights" in options:
            weights = read_weights(covariate_table(data, "person"), options["weights"], weight_type)
            kept = np.flatnonzero(weights > 0)
            if len(kept) < len(persons):
                reason = f"their weight {options['weights']!r} is zero"
                findings.append(
                    _left_out("zero_weights", persons[weights == 0], reason, "a weight")
                )
        written = {"persons": formula.persons, "membership": formula.membership}
        covariates, complete = _covariates(written, data, kept, trust)
        if not complete.all():
            lacking = " or ".join(f"{name}({terms})" for name, terms in written.items() if terms)
            lost, reason = persons[kept[~complete]], f"{lacking} is missing for them"
            findings.append(_left_out("incomplete_persons", lost, reason, "the values"))
            if len(covariates) > 1:
                # Each must have rows for just those who are complete in both.
                covariates = _covariates(written, data, kept[complete], trust)[0]
        kept = kept[complete]
        weights, response = weights[kept], response.take(kept)
        if not response.answered.any():
            raise DataError(
                "No person with an answer is left. " + " ".join(f.message for f in findings)
            )
        if weight_type == "survey":
            weights = weights / weights.mean()
        terms = covariates.get("persons"), covariates.get("membership")
        return cls(response, kept, weights, *terms, tuple(findings))


def _covariates(
    written: Mapping[str, str | None], data: xr.Dataset, kept: Ints, trust: bool
) -> tuple[dict[str, Covariates], Bools]:
    """Read each term of the persons that is `written`, and mark who lacks no value."""
    found = {
        name: Covariates(
            terms, covariate_table(data, "person").iloc[kept], "person", trust, f"{name}({terms})"
        )
        for name, terms in written.items()
        if terms is not None
    }
    return found, np.all([np.ones(len(kept)), *(x.complete for x in found.values())], axis=0)


def _left_out(name: str, persons: pd.Index, reason: str, remedy: str) -> Finding:
    count = "1 person was" if len(persons) == 1 else f"{len(persons):,} persons were"
    message = f"{count} left out, as {reason}: {listing(persons)}. Fill in {remedy} to keep them."
    return Finding(name, DataWarning, message)


def read_weights(table: pd.DataFrame, name: str, weight_type: str) -> Floats:
    """Return the checked weights in a column of the persons' table."""
    if name not in table.columns:
        raise FormulaError(
            f"weights={name!r} is not a person variable. {suggestion(name, table.columns)}"
        )
    weights = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
    for position in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
        raise DataError(
            f"The weight {name!r} of person {str(table.index[position])!r} is "
            f"{table[name].iloc[position]}. Give every person a number of 0 or more."
        )
    fractional = (weights != np.round(weights)) & (weight_type == "frequency")
    for position in np.flatnonzero(fractional)[:1]:
        raise DataError(
            f"The weight {name!r} of person {str(table.index[position])!r} is "
            f"{weights[position]:g}, and a frequency is a whole number. "
            "For sampling weights, add weight_type='survey'."
        )
    if not weights.any():
        raise DataError(f"Every weight in {name!r} is zero. Give some persons a positive weight.")
    if weight_type == "frequency" and weights.max() > _MOST_COUNTED:
        raise DataError(
            f"The weights {name!r} reach {weights.max():g}, which is no count of persons. "
            "For sampling weights, add weight_type='survey'."
        )
    # Only the ratios of survey weights matter, and sums of their squares must stay in range.
    return weights / weights.max() if weight_type == "survey" else weights
