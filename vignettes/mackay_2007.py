# %% [markdown]
# # MacKay (2007): a map from a single ideal
#
# **The cereal ratings here are simulated.** The real ones are not public. Ours follow the paper's
# description of its map and its groups, so they show the method and replicate nothing.
#
# Forty-six students rate twelve cereals from 0 to 100. If they all share one ideal, mean ratings
# say only how far each cereal is from it. Can we still tell in which direction?
#
# ## The model
#
# Each student's ideal point is drawn once, from a normal distribution about the common ideal. For
# each rating, the cereal's point is drawn from a normal distribution about its position on the map.
# The rating falls with the distance between the two points.
#
# It matters that the ideal is drawn only once. A student whose ideal strays toward one cereal comes
# nearer to its neighbours too, so neighbours' ratings correlate. This is *dependent* sampling. Were
# the ideal drawn anew for each rating (*independent* sampling), the directions would be lost.
#
# A few lines check the paper's Figure 5, with the ideal at the origin:

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pickanystats as pa

rng = np.random.default_rng(0)
ideals = rng.normal(0, np.sqrt(1.9), (1_000_000, 1, 2))
objects = rng.normal([[-1, 0], [-0.75, 0], [0.75, 0]], np.sqrt(0.1), (1_000_000, 3, 2))
_, same_side, opposite = np.corrcoef(((ideals - objects) ** 2).sum(axis=2).T)[0]
print(f"same side {same_side:.3f} (printed 0.91), opposite sides {opposite:.3f} (printed 0.39)")

# %% [markdown]
# ## The paper's comparisons
#
# `likelihood="approximate"` is MacKay's closed form, and `variance="equal"` his Case V.

# %%
cereals = pa.datasets.load_cereals()
models = {
    "one ideal": "unfold(dim=2, variance='equal')",
    "independent": "unfold(dim=2, variance='equal', sampling='independent')",
    "three dimensions": "unfold(dim=3, variance='equal')",
    "three ideals": "unfold(dim=2, variance='equal') + persons(C(group))",
}
with warnings.catch_warnings(action="ignore"):
    fits = {
        name: pa.fit(f"rating ~ {terms}", cereals, likelihood="approximate", penalty=0, starts=2)
        for name, terms in models.items()
    }
table = pd.DataFrame({name: [f.df_model, f.caic] for name, f in fits.items()}, ["df", "caic"]).T
table["his df"], table["printed caic, real data"] = [28, 28, 41, 32], [5387, 5412, 5395, 4793]
print(table.round().astype(int))

# %% [markdown]
# The CAICs are for different answers, so only their order compares. It is the paper's, as the
# simulation was built to be: dependent sampling beats independent, a third dimension is not needed,
# and an ideal for each group is best.
#
# The counts of parameters do not depend on the answers, and yet they differ. The paper counts the
# shift and the rotation of the map, which change no prediction. It also counts as many parameters
# for independent sampling (its section 3.4), although that cannot identify the eleven angles
# between the cereals.
#
# ## The exact likelihood
#
# By default we integrate over the ideal, treat each rating as an interval, and let ideals and
# objects have different variances. This avoids a flaw of the approximate likelihood, which grows
# without bound as the best rating's distance nears zero.

# %%
exact = pa.fit("rating ~ unfold(dim=2) + persons(C(group))", cereals, starts=1)
exact.plot(color="group", covariates=False, ellipses=False)
plt.show()
print("One ideal against three:", pa.procrustes(fits["one ideal"], exact).correlations.round(2))

first = exact.shares(kind="first")
print(f"Predicted and observed first choices: r = {first['share'].corr(first['observed']):.2f}")

# %% [markdown]
# The single-ideal map knew nothing of the groups, and still puts the cereals in nearly the same
# positions. That is the paper's claim. On its real ratings, first choices correlated 0.92.
#
# ## Exercise
#
# Hide the groups: replace `persons(C(group))` by `segments(2)`, and compare
# `result.segments["membership"]` with `cereals["group"]`. Where do the two students of the smallest
# group go? Does BIC support a third segment for them?
