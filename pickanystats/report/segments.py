"""The segments in the summary of a fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.fitted.fit import Fit
from pickanystats.fitted.segments import entropy
from pickanystats.predict.share_sources import share_source
from pickanystats.predict.shares import POINTS
from pickanystats.report.document import Table

SHARE_TITLES = {"pick": "Share who pick each object", "first": "Share of first choices"}


def class_shares(fit: Fit, most: int | None) -> Iterator[Table]:
    """Yield each object's share in each latent class, which reads more easily than an intercept."""
    if not fit.spec.has_classes:
        return
    source = share_source(fit, None)[0]
    kind, shares = source.kind, source.by_segment(POINTS)(fit.parameters)
    columns = pd.Index([f"segment {number + 1}" for number in range(len(shares))])
    frame = pd.DataFrame(shares.T, [str(label) for label in fit.objects], columns).iloc[:most]
    note = "shares(by='segment') adds intervals, and segments['intercept'] has the intercepts."
    if hidden := len(fit.objects) - len(frame):
        note = f"And {hidden:,} more; summary(max_objects=None) lists all. {note}"
    digits = int(np.median(shares) < 0.1)
    yield Table(f"{SHARE_TITLES[kind]}, by segment", frame.map(f"{{:.{digits}%}}".format), note)


def entropy_note(fit: Fit) -> str:
    """Say how distinct the segments are."""
    return f"Entropy: {entropy(fit):.2f}, where 1 means that every person's segment is certain."
