# %% [markdown]
# # DeSarbo, De Soete & Eliashberg (1987): unfolding paired comparisons
#
# Seven people compared all 28 pairs of eight pain relievers. Which ingredients drive their choices,
# and which brand would each of them buy?
#
# ## The model
#
# Person i prefers the brand that is nearer to their ideal point a_i, apart from normal noise:
#
#     P(i prefers j to k) = Φ((|a_i − b_k|² − |a_i − b_j|²) / √2)
#
# The brands' coordinates b_j are linear in five standardized features.
#
# ## The data
#
# Our copy of the paper lacks most of its raw table. Its dominance counts (wins less losses, Table
# 4) settle all answers except 21 of person 4's, which are missing here. The other six rows below
# are as printed.

# %%
import warnings

import matplotlib.pyplot as plt
import pandas as pd

import pickanystats as pa

analgesics = pa.datasets.load_analgesics()
print(pa.dominance(analgesics).to_pandas())

# %% [markdown]
# ## The paper's fits

# %%
features = ["price", "aspirin", "acetaminophen", "buffered", "caffeine"]
terms = " + ".join(f"standardize({name})" for name in features)


def fit(dim, **options):
    formula = f"choice ~ unfold(dim={dim}) + objects(0 + {terms})"
    return pa.fit(formula, analgesics, method="joint", link="probit", **options)


with warnings.catch_warnings(action="ignore"):  # The table reports any separation.
    fits = [fit(dim, penalty=0) for dim in (1, 2, 3)]
table_5 = {
    "df_model": [f.df_model for f in fits],
    "printed df": [12, 23, 33],
    "llf": [f.llf for f in fits],
    "printed llf": [-101.47, -83.81, -78.98],
    "correct": [f.fit_statistics()["matching"].item() for f in fits],
    "printed correct": [0.73, 0.85, 0.87],
    "finite": ["separation" not in f.checks for f in fits],
}
print(pd.DataFrame(table_5, index=pd.Index([1, 2, 3], name="dim")).round(2))

# %% [markdown]
# - **Our likelihoods are higher.** We have 21 fewer answers. But even as coin tosses, those would
#   lower the log-likelihood by only 14.6. So the printed fits must have stopped short of their
#   maxima.
# - **Two and three dimensions have no finite maximum.** Some persons' answers are fitted perfectly,
#   and their ideal points move outward without bound.
# - **Three dimensions have 31 parameters.** The paper's formula gives 33, but eight brands cannot
#   reveal two of them.
#
# ## A map that stays finite
#
# The default penalty keeps the ideal points finite.

# %%
result = fit(2)
result.plot(ellipses=False)
plt.show()
correct = result.fit_statistics(by="person")[["nobs", "matching"]]
print(correct.assign(printed=[0.93, 0.93, 0.93, 0.68, 0.93, 0.79, 0.79]).round(2))

# %% [markdown]
# Persons 6 and 7 are the least predictable in both analyses, if we leave aside person 4, of whom we
# have only the pairs that Datril won.
#
# Equation 14 of the paper converts the distances d into chances of purchase, in proportion to 1/d².

# %%
chances = result.shares(kind="luce", by="person")["share"].unstack()
printed = ["Datril", "Bayer", "Bayer", "Tylenol", "Bayer", "Vanquish", "Bufferin"]
likeliest = {"ours": chances.idxmax(axis=1), "chance": chances.max(axis=1), "printed": printed}
print(pd.DataFrame(likeliest).round(2))

# %% [markdown]
# Where we differ from Table 8, the dominance counts side with us: persons 4, 5 and 6 each gave our
# brand at least as many wins as any other. But 1/d² is a rule of thumb, and becomes infinite where
# an ideal point lies on a brand. `kind="first"` gives the chances that follow from the model
# itself.
#
# ## Exercise
#
# Fit `unfold(dim=2, noise="person")` with the same features, and look at `result.noise`. Who has
# the largest σ? Compare the ranking with the proportions correct above.
