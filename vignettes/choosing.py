# %% [markdown]
# # Choosing a model and a dimension
#
# **These picks are simulated**, so that we know the right answers: 400 persons with ideal points in
# two dimensions, no random intercepts, and twelve objects.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit

import pickanystats as pa

rng = np.random.default_rng(3)
planted = pd.DataFrame(rng.normal(0, [1.2, 0.9], (12, 2)), index=list("ABCDEFGHIJKL"))
ideals = rng.normal(0, [1.0, 0.8], (400, 1, 2))
chance = expit(2.5 - ((ideals - planted.to_numpy()) ** 2).sum(axis=2))
data = pa.pick_any(pd.DataFrame(rng.random(chance.shape) < chance, columns=planted.index))
data.attrs["simulated"] = True

# %% [markdown]
# ## Let the data choose
#
# `select_model` answers three questions at once. How many dimensions? Can there be too much of a
# good thing, as `unfold` says and `vector` denies? And do some persons pick more of everything,
# which is `(1 | person)`? If no map beats `dim=0`, there is nothing to draw.

# %%
choice = pa.select_model(data)
print(choice)
choice.plot()
plt.show()

# %% [markdown]
# It finds what was planted. To choose only the dimension of a formula of your own, use
# `select_dim`.
#
# ## A second opinion
#
# BIC judges by the answers that were fitted. Cross-validation judges by answers that were held out.

# %%
print(pa.cross_validate(list(choice.table.index[:3]), data, starts=1).round(3))

# %% [markdown]
# `se_diff` is the standard error of a model's difference from the best. Vectors predict worse than
# ideal points by about two standard errors, with or without `(1 | person)`.
#
# ## Why not a χ² test?
#
# A needless dimension has a variance of zero. That is on the boundary of the larger model, where
# the coordinates on that dimension are not identified, so the likelihood ratio is not χ². Joint
# fits are far worse, since each further dimension adds a parameter for every person. Here is a
# sample with only one dimension:

# %%
line = pa.fit("choice ~ vector(dim=1)", data).simulate(seed=1)
plain = {"method": "joint", "penalty": 0, "starts": 1, "maxiter": 60}
with warnings.catch_warnings(action="ignore"):
    one, two = (pa.fit(f"choice ~ vector(dim={dim})", line, **plain) for dim in (1, 2))
print(f"Joint: deviance falls by {one.deviance - two.deviance:.0f}", end=" ")
print(f"for {two.df_model - one.df_model} more parameters")

one, two = (pa.fit(f"choice ~ vector(dim={dim})", line) for dim in (1, 2))
print(pa.anova(one, two, bootstrap=19))

# %% [markdown]
# By the joint fits, χ² would find a second dimension beyond any doubt. `bootstrap=` instead
# simulates from the smaller model, and sees how large a gain chance gives. Nineteen draws keep this
# page quick; take 200 or more for a result that you report.
#
# ## Is the chosen map sound?

# %%
best = choice.results
print("Failed checks:", best.checks)
print(f"{best.recurred} of {best.starts} starts reached the best optimum")
print(f"Disparity from the planted map: {pa.procrustes(planted, best).disparity:.3f}")
best.plot()
plt.show()

# %% [markdown]
# Without a planted map to compare with, the ellipses say how well each position is known.
# [The manual](../docs/choosing.md) has the rules of the choice.
