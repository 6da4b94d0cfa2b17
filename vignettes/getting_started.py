# %% [markdown]
# # Getting started
#
# Forty-five students said which of eleven soft drinks they buy. Which brands compete for the same
# people, and what would a new one win?

# %%
import matplotlib.pyplot as plt
import pandas as pd

import pickanystats as pa

drinks = pa.datasets.load_soft_drinks()
pa.describe(drinks)

# %% [markdown]
# `drinks` is a plain `xarray.Dataset`. Its variable `choice` holds the picks, and the others
# describe the brands. For answers of your own, `pa.pick_any("survey.csv")` makes the same thing.
#
# ## Choose a model
#
# `select_model` fits the models that suit the answers. `unfold` gives each student an ideal point,
# and `vector` a direction in which more is better. `(1 | person)` lets some students pick more of
# everything.

# %%
choice = pa.select_model(drinks, dims=range(3))
print(choice)

# %% [markdown]
# Forty-five students support one dimension of ideal points, and need no level.

# %%
print(choice.results.summary())
choice.results.plot(properties=["diet", "cola"])
plt.show()

# %% [markdown]
# Read three things first: whether the fit converged, whether several starts reached the best
# optimum, and any warnings at the end.
#
# Diet drinks lie on one side and sugared drinks on the other, so each competes mostly with its own
# kind. A student tends to pick the brands near their ideal, and a brand with a high threshold
# reaches further. The arrows were fitted afterwards, to help in naming the axis.
#
# ## A new product
#
# Only features can place a product that no one has seen. `objects(...)` predicts each brand's place
# and threshold from features that are known before a launch. `(1 | object)` lets each brand depart
# from that prediction, as the new one will.

# %%
result = pa.fit(choice.formula + " + objects(cola + diet) + (1 | object)", drinks)
print(result.random_sd.round(2))
idea = pd.DataFrame({"cola": [0], "diet": [1]}, index=["New diet lime"])
print(result.shares(objects=idea).tail(1).round(2))
result.plot("shares", objects=idea)
plt.show()

# %% [markdown]
# The features tell where a brand lies: its place departs from them by nothing that we can measure.
# They tell little of how popular it is, which is the row `object`. So a quarter of the students is
# the best guess, and anything from 4% to 70% could happen. Without `(1 | object)` the interval
# would be far narrower, and a warning would say that the data reject it.
#
# ## Next
#
# - [Choosing a model and a dimension](choosing.md)
# - [From a survey export to a launch decision](launch.md)
# - [The manual](../README.md#manual)
