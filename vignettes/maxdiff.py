# %% [markdown]
# # A MaxDiff study, from file to individual scores
#
# 350 people each saw 13 screens of four political issues, and marked the most and the least
# important. Which issues matter most, and to whom? The answers come from the R package bwsTools,
# which does not say how they were collected, so take them as no evidence about public opinion.
#
# ## The file
#
# The first cell plays the survey tool, and writes the bundled answers with a row for each screen.

# %%
from pathlib import Path
from tempfile import mkdtemp

import matplotlib.pyplot as plt

import pickanystats as pa

answers = pa.datasets.load_issues().choice.to_series().dropna().reset_index("object")
items = answers.assign(item=answers.groupby(["person", "task"]).cumcount() + 1)
export = items.pivot(columns="item", values="object").add_prefix("item")
export["most"] = answers.query("choice == 1")["object"]
export["least"] = answers.query("choice == -1")["object"]
folder = Path(mkdtemp())
export.to_csv(folder / "maxdiff.csv")
print(*(folder / "maxdiff.csv").read_text().splitlines()[:4], sep="\n")

# %% [markdown]
# `shown=` takes the text that the items' headers start with.

# %%
layout = {"shown": "item", "best": "most", "worst": "least"}
study = pa.best_worst(folder / "maxdiff.csv", **layout)
pa.describe(study)

# %% [markdown]
# ## Which issues matter most?
#
# Each person met each issue four times, which is enough to learn tastes of their own:
# `(1 | person:object)`. The map adds what people's tastes have in common.

# %%
formula = "choice ~ vector(dim=2) + (1 | person:object)"
result = pa.fit(formula, study)
result.plot("shares")
result.plot()
plt.show()

# %% [markdown]
# Healthcare and the economy lead by far. Among the next eight, neighbours are too close to call.
# The map shows how people differ: those who stress race tend to stress guns and abortion too, and
# not taxes. Healthcare lies opposite bias in the media.
#
# ## Each person's scores
#
# `preferences` holds them on the logit scale, where only differences within a person count.
# `shares(by="person")` turns them into the chance that the person puts an issue first of all 13.

# %%
scores = result.preferences.to_pandas()
scores.to_csv(folder / "scores.csv")
print(scores.iloc[:3, :7].round(1))
print(result.shares(by="person").loc[1].nlargest(3, "share").round(2))

# %% [markdown]
# Person 1 most likely puts national security first, but thirteen screens leave much doubt.
#
# ## Are the scores any good?
#
# Hide two screens of each person, fit to the other eleven, and see how often the scores name the
# issue that was marked most important. A guess is right one time in four.

# %%
hidden = export.groupby("person").sample(2, random_state=0)
rest = pa.best_worst(export.drop(hidden.index).reset_index(), **layout)
screens = pa.best_worst(hidden.reset_index(), **layout).choice
rivals = {
    "One order for everyone": pa.fit("choice ~ vector(dim=0)", rest).preferences,
    "Each person's count of best less worst": rest.choice.sum("task"),
    "Each person's scores": pa.fit(formula, rest, starts=1).preferences,
}
for name, values in rivals.items():
    shown = values.where(screens.notnull())
    top = shown == shown.max("object")
    hits = (top & (screens == 1)).sum("object") / top.sum("object")  # a tie is a guess
    print(f"{name}: {float(hits.mean()):.0%}")

# %% [markdown]
# Most of the gain comes from treating people as individuals at all. The model, which knows what
# rivals an issue met and borrows from people with like tastes, is a few points ahead of plain
# counts on these 700 screens.
