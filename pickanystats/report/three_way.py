"""What the summary of a fit of three-way picks says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.diagnostics.advice import next_step
from pickanystats.diagnostics.three_way import three_way_findings
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.points import point_covariances, shown_points
from pickanystats.fitted.shape import standard_deviations
from pickanystats.formula.options import check_count, check_level
from pickanystats.model.parameters import dimension_names
from pickanystats.predict.interaction import explained, interaction
from pickanystats.report import wording
from pickanystats.report.document import Block, Facts, Notes, Summary, Table
from pickanystats.report.summary import (
    ParameterRows,
    advice_notes,
    beside_errors,
    criteria_facts,
    effect_tables,
    other_tables,
    sample_facts,
    segment_tables,
    term_test_tables,
)

_MOST_NAMED = 4


def summarise_three_way(fit: Fit, alpha: float, max_objects: int | None) -> Summary:
    """Return the summary."""
    check_level(alpha)
    if max_objects is not None:
        check_count("max_objects", max_objects, 1)
    findings, estimates = three_way_findings(fit), ParameterRows(fit, alpha)
    blocks: list[Block] = [
        Facts(list(wording.model_lines(fit)), columns=1),
        Facts(list(_facts(fit))),
        *_distinctions(fit, alpha, max_objects),
        *effect_tables(fit, estimates),
        *term_test_tables(fit),
        *_points(fit, estimates, max_objects),
        *segment_tables(fit, estimates),
        *other_tables(fit, estimates),
        Notes("Notes", list(_notes(fit))),
        Notes("Warnings", [finding.message for finding in findings]),
        advice_notes(next_step(fit, findings)),
    ]
    return Summary(fit.family.title(fit.problem.response), blocks)


def _facts(fit: Fit) -> Iterator[tuple[str, str]]:
    """Yield the usual facts, with each way counted in place of the items."""
    for name, value in (*sample_facts(fit), *criteria_facts(fit)):
        if name == "Objects":
            ways = fit.problem.response.ways.items()
            yield from ((f"{way.capitalize()}s", f"{len(labels):,}") for way, labels in ways)
        else:
            yield name, "clustered" if value == "sandwich" else value
    if fit.spec.map_dim and not fit.spec.object_terms and np.isfinite(part := explained(fit)):
        yield "Interaction explained", f"{part:.0%}"


def _distinctions(fit: Fit, alpha: float, most: int | None) -> Iterator[Notes]:
    """Name what each object is picked for more, and less, than the two popularities predict."""
    table, ((_, objects), (third, others)) = interaction(fit), fit.problem.response.ways.items()
    differences, lines = np.where(table.is_clear(alpha), table.difference, 0), []
    for label, row in zip(objects[:most], differences, strict=False):
        phrases = []
        for word, signed in (("more", row), ("less", -row)):
            largest = [at for at in np.argsort(-signed)[:_MOST_NAMED] if signed[at] > 0]
            named = ", ".join(f"{others[at]} ({100 * row[at]:+.0f})" for at in largest)
            phrases += [f"{word} {'for ' * (third == 'occasion')}{named}"] * bool(largest)
        lines.append(f"{label}: {'; '.join(phrases) or 'nothing stands out'}.")
    yield Notes("What sets each object apart, in percentage points", lines)


def _points(fit: Fit, estimates: ParameterRows, most: int | None) -> Iterator[Table]:
    for way, labels in fit.problem.response.ways.items():
        coords, errors = (
            shown_points(fit)[way].T,
            standard_deviations(point_covariances(fit)[way]).T,
        )
        columns = list(zip(dimension_names(fit.spec.map_dim), coords, errors, strict=True))
        rows = estimates.rows("thresholds" if way == "object" else f"{way}_thresholds")
        if len(rows):
            columns.append(("threshold", rows["coef"].to_numpy(), rows["std err"].to_numpy()))
        if columns:
            listed = pd.Index([str(label) for label in labels[:most]])
            hidden = len(labels) - len(listed)
            note = f"And {hidden:,} more; summary(max_objects=None) lists all." * bool(hidden)
            yield beside_errors(f"{way.capitalize()}s", listed, columns, note)


def _notes(fit: Fit) -> Iterator[str]:
    third = fit.spec.third_way
    yield from wording.notes(fit)
    yield (
        "What sets an object apart is its observed share less that which the object's and the "
        f"{third}'s overall popularity predict. The largest significant differences are listed, "
        "with no correction for the number of tests."
    )
