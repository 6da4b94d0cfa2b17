# %% [markdown]
# # A MaxDiff study, from the export to the client's workbook
#
# 350 people each saw 13 screens of four political issues, and marked the most and the least
# important. Which issues matter most, and to whom? The answers come from the R package bwsTools,
# which does not say how they were collected, so take them as no evidence about public opinion.
#
# ## The export
#
# Sawtooth exports a file of answers and a file with the design, and both refer to the items by
# number. This study was not run in Sawtooth: the first cell rewrites the bundled answers in that
# layout. With an export of your own, start at the second cell.

# %%
from pathlib import Path
from tempfile import mkdtemp

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pickanystats as pa

folder = Path(mkdtemp())
choice = pa.datasets.load_issues().choice
labels = dict(enumerate(choice["object"].values.tolist(), 1))
shown = 1 + np.nonzero(choice.notnull().values)[2].reshape(350, 13, 4)
versions, version = np.unique(shown, axis=0, return_inverse=True)
sets = pd.MultiIndex.from_product([range(1, len(versions) + 1), range(1, 14)])
design = pd.DataFrame(versions.reshape(-1, 4), sets, ["Item1", "Item2", "Item3", "Item4"])
design.to_csv(folder / "design.csv", index_label=["Version", "Set"])
export = pd.DataFrame({"sys_RespNum": choice["person"], "sys_MXDVersion_MD": version.ravel() + 1})
for task in range(13):
    export[f"MD_{task + 1}_b"] = 1 + np.nanargmax(choice.values[:, task], axis=1)
    export[f"MD_{task + 1}_w"] = 1 + np.nanargmin(choice.values[:, task], axis=1)
export.to_csv(folder / "answers.csv", index=False)
print(export.iloc[:3, :8], design.head(3), sep="\n")

# %% [markdown]
# `pa.best_worst` joins the two files. Then the items get their names.

# %%
study = pa.best_worst(
    folder / "answers.csv",
    design=folder / "design.csv",
    version="sys_MXDVersion_MD",
    best=[f"MD_{task}_b" for task in range(1, 14)],
    worst=[f"MD_{task}_w" for task in range(1, 14)],
)
study["object"] = [labels[number] for number in study["object"].values]
pa.describe(study)

# %% [markdown]
# ## Who may have answered at random?
#
# Each person met each issue four times, which is enough to estimate their own liking for it:
# `(1 | person:object)`. The map adds what people's tastes have in common. `flag_random` then
# compares each person's root likelihood (RLH) with that of simulated persons who answer at random.

# %%
formula = "choice ~ vector(dim=2) + (1 | person:object)"
flags = pa.fit(formula, study).flag_random()
print(flags.sort_values("rlh").iloc[[0, 175, -1]].round(2))
print(flags["flagged"].sum(), "of", len(flags), "persons are flagged")

# %% [markdown]
# A flag says that a person's answers cannot be told from random ones. Someone who finds all issues
# about equally important is flagged too, so in a study of your own, check the flags against the
# time that each person took. Here we leave the flagged persons out, and fit again.
#
# ## Which issues matter most?
#
# `scores` has a row for each person, which sums to 100. The standard errors are clustered by
# person (`cov_type="sandwich"`), since the fit otherwise warns that its intervals are too narrow.

# %%
kept = study.sel(person=flags.index[~flags["flagged"]])
result = pa.fit(formula, kept, cov_type="sandwich")
scores = result.scores()
print(scores.mean().sort_values(ascending=False).round(1).to_string())
result.plot()
plt.show()

# %% [markdown]
# Healthcare and the economy lead by far. The map shows how people differ: those who stress race
# tend to stress guns and abortion too, and not taxes.
#
# ## Segments
#
# Latent classes divide the persons into groups with like priorities. We ask for three, to keep the
# report short; `pa.select_segments(kept)` compares other numbers.

# %%
classes = pa.fit("choice ~ segments(3)", kept, cov_type="sandwich")
segment = classes.segments["assigned"].to_series()
by_segment = scores.groupby(segment).mean().T.add_prefix("segment ")
classes.plot()
plt.show()

# %% [markdown]
# The largest segment puts healthcare and the economy first. The second adds race and guns to
# healthcare, and the third stresses national security and the economy. A class gives all its
# members the same scores, so `by_segment` averages the individual scores of the earlier fit.
#
# ## Reach
#
# A leaflet has room for three issues. Which three include the most important issue of the most
# people?

# %%
reach = pa.turf(result, size=3, top=1)
print(reach[["objects", "reach"]].round(2))

# %% [markdown]
# Healthcare and the economy come first for nearly half of the persons, and a third issue adds about
# nine points. `pa.turf` does not simply count each person's highest score, since scores are shrunk
# toward the popular issues. It averages over all the orders that the answers leave plausible.
#
# ## The workbook
#
# `to_excel` writes the fit's own tables, and `extra=` adds ours. `to_html` takes the same
# arguments, and writes one web page with the pictures.

# %%
extra = {"Scores by segment": by_segment, "Assigned": segment, "Reach": reach, "Flags": flags}
result.to_excel(folder / "issues.xlsx", extra=extra)
with pd.ExcelFile(folder / "issues.xlsx", engine="calamine") as workbook:
    print(*workbook.sheet_names, sep=", ")
