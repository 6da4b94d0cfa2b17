# %% [markdown]
# # From a survey export to a launch decision
#
# **This survey is simulated**, and its brands are made up. A maker of snack bars can launch one of
# three recipes. Which would win the most, and from whom?
#
# ## The export
#
# The first cell plays the survey tool. It writes a file as SurveyMonkey does: two header rows, and
# a column for each option, which holds its label if it was ticked.

# %%
from pathlib import Path
from tempfile import mkdtemp

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit

import pickanystats as pa

names = ["Anvil", "Birch", "Crest", "Dune", "Ember", "Forge", "Glade", "Honey", "Icing", "Juniper"]
bars = pd.DataFrame(
    {
        "sugar": [4, 6, 8, 11, 13, 17, 19, 21, 23, 9],
        "protein": [20, 5, 16, 8, 3, 17, 9, 2, 5, 2],
    },
    index=names,
)
rng = np.random.default_rng(5)
sporty = rng.random(600) < 0.35
tastes = rng.normal([13, 7], [5.5, 4], (600, 2)) + np.outer(sporty, [-3, 7])
appeal = rng.normal(1.5, 0.3, 10) + rng.normal(0, 0.8, (600, 1))  # brands' fame, persons' appetite
ticked = rng.random((600, 10)) < expit(appeal - ((tastes[:, None] - bars.values) ** 2).sum(2) / 36)

lines = [
    "RespondentID,Sport,Which of these bars would you buy?" + "," * 9,
    ",Response," + ",".join(bars.index),
]
for number, (sport, row) in enumerate(zip(sporty, ticked, strict=True)):
    answers = np.where(row, bars.index, "")
    lines.append(f"{1001 + number},{'Weekly' if sport else 'Rarely'},{','.join(answers)}")
folder = Path(mkdtemp())
(folder / "export.csv").write_text("\n".join(lines))
print(*lines[:5], sep="\n")

# %% [markdown]
# ## Read it, and check what was read
#
# `columns=` takes the question's text. The other columns become covariates of the persons, and
# `object_data=` adds the recipes, in grams per bar.

# %%
survey = pa.pick_any(folder / "export.csv", columns="Which of these bars", object_data=bars)
survey.attrs["simulated"] = True
pa.describe(survey)

# %% [markdown]
# ## Choose a model
#
# A new bar can only be judged by its features, so every model gets the recipes.

# %%
choice = pa.select_model(survey, "objects(sugar + protein) + persons(Sport)", dims=[1, 2], starts=1)
print(choice)

# %% [markdown]
# It finds what the first cell planted: ideal points in two dimensions, and a random intercept,
# since some people tick more bars of every kind. A third dimension is not tried, since two features
# can span only two. `starts=1` keeps this page quick; leave it out for a real decision.
#
# ## How much do the recipes miss?
#
# A bar is more than its recipe, and a new one will be too. `(1 | object)` measures by how much, and
# widens the forecasts' intervals to match. `start=` begins from the chosen fit, which saves time.

# %%
result = pa.fit(choice.formula + " + (1 | object)", survey, start=choice.results, starts=1)
print(result.random_sd.round(2))
print("Failed checks:", result.checks)
print("Advice:", result.advice)

# %% [markdown]
# The persons' random intercepts were planted with a standard deviation of 0.8, and the bars' fame
# with 0.3. Six hundred persons tell the first well. Ten bars tell the second only roughly, and here
# too low. No check calls for another model.
#
# ## Three candidates

# %%
recipes = pd.DataFrame(
    {"sugar": [6, 12, 20], "protein": [12, 12, 3]}, index=["Lean", "Balanced", "Treat"]
)
result.plot(objects=recipes, color="Sport", covariates=["sugar", "protein"])
plt.show()

# %% [markdown]
# A share can mean two things. `"pick"` is the share of persons who would buy the bar at all.
# `"first"` is the share who would take it before every other, which also depends on its rivals.

# %%
for kind in ("pick", "first"):
    best = result.best_position(kind, candidates=recipes)
    print(best.table[["share", "lower", "upper", "tied"]].round(3))
    print(best, end="\n\n")

# %% [markdown]
# Balanced leads on both, but not clearly. The column `tied` marks the candidates that the data
# cannot tell from the best.
#
# Without candidates, `best_position` searches all recipes within the range of the present ones.

# %%
print(result.best_position("first"))

# %% [markdown]
# ## Whom would it take from?

# %%
winner = recipes.loc[[best.candidate.name]]
result.plot("shares", share="first", objects=winner)
plt.show()

# %% [markdown]
# Dune, Crest and Forge lose most. If they are the maker's own, the gain is smaller than the share
# suggests.
#
# The intervals allow for the sample of persons, and for a new bar to differ from what its recipe
# predicts, as the present ones do. They do not allow for price, distribution, or the gap between
# saying and buying.
#
# ## Keep the fit
#
# `save` writes the fit and its data to one file. Once loaded, it predicts as before.

# %%
result.save(folder / "bars.nc")
print(pa.load(folder / "bars.nc").shares(objects=winner).tail(1).round(3))
