"""Each segment's shares beside those of all persons."""

from typing import Any

import numpy as np

from pickanystats.diagnostics.segments import LEAST_ENTROPY
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.segments import entropy, sizes
from pickanystats.formula.options import check_count
from pickanystats.plots.shares import SHARE_NAMES, name_rows, share_kind
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import LITERAL
from pickanystats.predict.groups import group_shares

#: The room for a figure, as a share of the longest bar.
_LABEL = 0.55


def draw_segment_shares(
    sheet: Sheet, fit: Fit, *, share: str | None = None, alpha: float = 0.05, top: int = 40
) -> None:
    """Draw a column of bars for each segment. docs/plots.md has the options."""
    ax, style, kind = sheet.ax, sheet.style, share_kind(fit, share)
    check_count("top", top, 1)
    if fit.spec.segments == 1:
        raise ValueError("kind='segments' needs a fit with segments(2) or more. Use kind='shares'.")
    table, size = group_shares(fit, kind, None, "segment", alpha, None), sizes(fit)
    shares, lower, upper = table[["share", "lower", "upper"]].to_numpy().T.reshape(3, len(size), -1)
    total = size @ shares
    order = np.argsort(-total, kind="stable")[:top]
    if top < len(total):
        sheet.note(f"The largest {top} of {len(total):,} objects are drawn.")
    rows, longest = np.arange(len(order)), 1.05 * np.fmax(shares, upper)[:, order].max()
    # The figures stand to the left of the bars, in the first part of each column.
    label, width = _LABEL * longest, (1 + _LABEL) * longest
    sheet.enlarge(22 + 9 * len(size), 0)
    name_rows(sheet, table.loc[1].iloc[order].assign(row=rows, new=False))
    font = min(style.small, float(ax.get_yticklabels()[0].get_fontsize()))
    tick: dict[str, Any] = {"marker": "|", "ms": 9, "mew": 1.2, "color": style.ink, "ls": "none"}
    for segment, left in enumerate(label + width * np.arange(len(size))):
        values, colour = shares[segment, order], style.colour(segment)
        low, high = lower[segment, order], upper[segment, order]
        differs = (total[order] < low) | (total[order] > high)
        fills = [style.tint(0.85 if each else 0.35, colour) for each in differs]
        ax.barh(rows, values, 0.7, left, color=fills, gid="shares")
        ends = left + low, left + high
        ax.hlines(rows, *ends, [style.tint(0.6)], lw=0.7, gid="intervals")
        ax.plot(left + total[order], rows, gid="total", **tick)
        for row, value in enumerate(values):
            look: dict[str, Any] = {"ha": "right", "va": "center", "fontsize": font, **LITERAL}
            ax.text(left - 0.03 * longest, row, f"{value:.0%}", gid="value", **look)
    names = [f"Segment {number + 1}\n({each:.0%})" for number, each in enumerate(size)]
    ax.set_xticks(width * (np.arange(len(size)) + 0.5), names, fontsize=style.small, **LITERAL)
    ax.tick_params(axis="x", length=0, top=True, labeltop=True, bottom=False, labelbottom=False)
    ax.set_xlim(0, width * len(size))
    ax.set_xlabel(f"{SHARE_NAMES[kind]} in each segment", **LITERAL)
    sheet.note(
        "Each segment's size stands in brackets. An upright mark is the share among all persons, "
        f"and a bar is pale if its {100 * (1 - alpha):g}% confidence interval covers that."
    )
    if entropy(fit) < LEAST_ENTROPY:
        sheet.caution(f"The segments are indistinct: their entropy is {entropy(fit):.2f}.")
