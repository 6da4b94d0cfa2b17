"""The shares and their intervals on every real set, beside a plain table of the answers.

    python benchmarks/plain_tables.py [NAME ...]

It gives the largest gap between a fitted and an observed share, in points, and how many intervals
miss the observed share. The `width` is the median ratio of an interval's to that of the observed
share's own interval. Pairs and best–worst tasks have no observed share, so their intervals are
compared with the sandwich's.
"""

import sys
import warnings

import numpy as np
import real_sets

import pickanystats as pa
from pickanystats.diagnostics.dependence import dependence_checks
from pickanystats.diagnostics.misfit import misfit_shares
from pickanystats.results.results import fit_of

CONDITIONAL = ("eurpar2", "weesp_pick3", "zurich_pick_5")


def observed(data, table):
    """Return the observed shares and the widths of their 95% intervals, if there are any."""
    weights = data["count"] if "count" in data else data["person"].notnull()
    if "observed" in table:
        shares, count = table["observed"].to_numpy(), float(weights.sum())
    elif "choice" in data and set(data["choice"].dims) == {"person", "object"}:
        count = (weights * data["choice"].notnull()).sum("person").values
        shares = (weights * data["choice"]).sum("person").values / count
    else:
        return None
    return shares, 2 * 1.96 * np.sqrt(shares * (1 - shares) / count)


def row(name, model):
    data, options = real_sets.load(name)
    options |= {"conditional": True} if name in CONDITIONAL else {}
    formula = f"{next(v for v in ('choice', 'rating', 'ranking') if v in data)} ~ {model}"
    result = pa.fit(formula, data, starts=1, **options)
    table, fit = result.shares(), fit_of(result)
    checks = " ".join(each.name for each in (*dependence_checks(fit), misfit_shares(fit)) if each)
    if (plain := observed(data, table)) is None:
        other = pa.fit(formula, data, starts=1, cov_type="sandwich", **options).shares()
        gap, missed, widths = "", "", other["upper"] - other["lower"]
    else:
        shares, widths = plain
        gap = f"{100 * np.abs(table['share'] - shares).max():.1f}"
        # No interval on the logit scale reaches a share of 0 or 1.
        outside = ~table["lower"].le(shares) | table["upper"].lt(shares)
        missed = f"{(outside & (widths > 0)).sum()} of {len(table)}"
    ratio = np.nanmedian((table["upper"] - table["lower"]) / np.where(widths > 0, widths, np.nan))
    return f"| {name} | {model} | {gap} | {missed} | {ratio:.2f} | {checks} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| data | model | gap | missed | width | checks |\n" + "| --- " * 6 + "|")
    for name in sys.argv[1:] or real_sets.NAMES:
        for model in ("vector(dim=0)", "vector(dim=2)", "unfold(dim=2)"):
            print(row(name, model), flush=True)
