# %% [markdown]
# # DeSarbo & Hoffman (1986): ideal points with thresholds
#
# **The sports-car answers here are simulated.** The real ones are not public, so that part shows
# the method and replicates nothing. The small test pattern is the paper's own.
#
# Students named the sports cars that they would like to own. Can one map of cars and students
# account for their lists?
#
# ## The model
#
# Person i has an ideal point a_i and an intercept c_i, which is minus the paper's threshold. Object
# j lies at b_j:
#
#     P(i picks j) = logistic(c_i − |a_i − b_j|²)
#
# Each person thus draws a circle about their ideal, and mostly picks what lies inside. All points
# are parameters, which is `method="joint"`. The paper maximises the plain likelihood: `penalty=0`.
#
# ## The paper's test pattern
#
# Thirty persons give six patterns of answers on six objects (its Table 2).

# %%
import warnings
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pickanystats as pa

patterns = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]]
toy = pa.pick_any(pd.DataFrame(np.tile(patterns, (5, 2)), columns=list("ABCDEF")))


def as_in_the_paper(data, dims):
    rows = {}
    for dim in dims:
        with warnings.catch_warnings(action="ignore"):  # The table reports any separation.
            fit = pa.fit(f"choice ~ unfold(dim={dim})", data, method="joint", penalty=0, starts=3)
        measures = fit.fit_statistics().iloc[0][["llf", "ssq", "point_biserial"]]
        rows[dim] = {**measures, "df_model": fit.df_model, "finite": "separation" not in fit.checks}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("dim").round(2)


print(as_in_the_paper(toy, [1, 2]).assign(printed_llf=[-124.64, 0.0]))

# %% [markdown]
# Two dimensions fit perfectly, as printed. In one dimension our log-likelihood is far above the
# printed one, which is about that of tossing a coin for each of the 180 answers (−124.77): that
# search can hardly have left its start.
#
# A perfect fit has a price. Stretching the map makes every answer more certain, so the likelihood
# has no finite maximum, and the distances mean nothing. The package calls this separation, and
# gives no standard errors for it.
#
# ## The sports cars

# %%
cars = pa.datasets.load_sports_cars()
printed = [-107.04, -76.45, -10.05, -1.19]
print(as_in_the_paper(cars, [1, 2, 3, 4]).assign(printed_llf_of_the_real_data=printed))

# %% [markdown]
# The two columns of log-likelihoods are for different answers, so compare only how they rise with
# the dimension. These picks were simulated from three dimensions, yet two fit them perfectly: 120
# parameters are many for 315 answers. No test on such fits can find the dimension.
#
# The default penalty keeps the map finite, and held-out answers can then choose.

# %%
choice = pa.select_dim("choice ~ unfold()", cars, dims=[1, 2, 3], method="joint", starts=2)
print(choice.table[["df_model", "llf", "log_loss", "se_diff"]].round(3))
print("Chosen:", choice.dim)
with warnings.catch_warnings(action="ignore", category=pa.IdentificationWarning):
    print(fill(choice.results.checks["undetermined_map"], 100))
choice.results.plot(properties=["beautiful_lines", "easy_to_get_parts", "not_temperamental"])
plt.show()

# %% [markdown]
# A three-dimensional map with an intercept for each person needs ten objects. With nine, it can be
# stretched in one way without changing any prediction. That is true of the paper's map too. It is
# why we count 160 parameters, where the usual formula gives 161.
#
# The paper names its axes by their correlations with the attributes that students ascribed to the
# cars. `fit_properties` does that, and adds a permutation test.

# %%
properties = choice.results.fit_properties().sort_values("r2", ascending=False)
print(properties.head(5)[["corr_dim1", "corr_dim2", "corr_dim3", "r2", "pvalue"]].round(2))

# %% [markdown]
# With nine cars in three dimensions, even correlations of this size arise by chance. Take such
# names for axes as suggestions.
#
# ## Exercise
#
# The weighted model lets each person stretch the axes. Compare `unfold(dim=3)` with
# `unfold(dim=3, salience="positive")` by `pa.cross_validate(..., method="joint")`. Do the weights
# predict held-out picks better? These picks were simulated without any.
