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
# `drinks` is a plain `xarray.Dataset`. Its variable `choice` has the picks, and the others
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
# Forty-five students support one dimension of ideal points. They do not need `(1 | person)`.

# %%
print(choice.results.summary())
choice.results.plot(properties=["diet", "cola"])
plt.show()

# %% [markdown]
# Read three things first: whether the fit converged, whether several starts reached the best
# optimum, and any warnings at the end.
#
# Diet drinks lie on one side and sugared drinks on the other, so each competes mostly with its own
# kind. A student tends to pick the brands near their ideal point. Each brand also has an intercept,
# which the summary calls its threshold: the higher it is, the more popular the brand is with
# everyone. The arrows were fitted afterwards, to help in naming the axis.
#
# ## A new product
#
# A product that no one has seen can only be judged by its features. `objects(...)` predicts each
# brand's position and intercept from features that are known before a launch. `(1 | object)` lets
# each brand differ from that prediction, as the new one will.

# %%
result = pa.fit(choice.formula + " + objects(cola + diet) + (1 | object)", drinks)
print(result.random_sd.round(2))
idea = pd.DataFrame({"cola": [0], "diet": [1]}, index=["New diet lime"])
print(result.shares(objects=idea).tail(1).round(2))
result.plot("shares", objects=idea)
plt.show()

# %% [markdown]
# The first table has the standard deviations of what the features leave unexplained. For the
# brands' positions (`object place`) that is about zero, so the features tell where a brand lies.
# For their intercepts (`object`) it is large, so the features tell little of how popular a brand
# is. The best guess is that a quarter of the students would buy the new drink, but the interval is
# very wide. Without `(1 | object)` it would be far narrower, and you would be warned not to trust
# it.
#
# ## Next
#
# - [Choosing a model and a dimension](choosing.md)
# - [From a survey export to a launch decision](launch.md)
# - [The manual](../README.md#manual)
