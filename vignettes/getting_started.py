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
# ## A first map
#
# `unfold` gives each student an ideal point, and each brand a place and a threshold. A student
# tends to pick the brands near their ideal. A brand with a high threshold reaches further.

# %%
free = pa.fit("choice ~ unfold(dim=2)", drinks)
print(free.summary())

# %% [markdown]
# Read three things first: whether the fit converged, whether several starts reached the best
# optimum, and any warnings at the end. Then compare each coordinate with its standard error.
# Places on the first dimension are clear. Those on the second are rough, as one should expect of
# 45 persons.

# %%
free.plot(ellipses=["Coke", "Diet Coke", "Sprite"], properties=["diet", "cola"])
plt.show()

# %% [markdown]
# Diet drinks lie on one side and sugared drinks on the other. The arrows were fitted afterwards,
# to help in naming the axes.
#
# ## A map built from features
#
# `objects(...)` makes each brand's place a linear function of its features, with a coefficient and
# a test for each. Brands with the same features then share a place.

# %%
tied = pa.fit("choice ~ unfold(dim=2) + objects(cola + diet)", drinks)
print(tied.object_coefs.to_pandas().round(2))
print(pa.anova(tied, free))

# %% [markdown]
# The test says that the brands differ in more than these two features. Still, only a map built
# from features can place a product that no one has seen.

# %%
idea = pd.DataFrame({"cola": [0], "diet": [1]}, index=["New diet lime"])
print(tied.shares(objects=idea).round(2))

# %% [markdown]
# About three students in ten would buy it. The interval takes the model as true, and the test
# above says that it is too simple, so read it as the least of our uncertainty.
#
# ## Next
#
# - [Choosing a model and a dimension](choosing.md)
# - [From a survey export to a launch decision](launch.md)
# - [The manual](../README.md#manual)
