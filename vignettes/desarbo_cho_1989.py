# %% [markdown]
# # DeSarbo & Cho (1989): vectors with thresholds
#
# Forty-five students said which of eleven soft drinks they buy. Do seven features of the brands
# explain those picks, well enough to predict brands that were not in the survey?
#
# ## The model
#
# Person i has a direction a_i in which more is better, and an intercept c_i, which is minus the
# paper's threshold:
#
#     P(i picks j) = Φ(a_i·b_j + c_i)
#
# So each person cuts the map with a line, and mostly picks what lies beyond it. The brands'
# coordinates b_j are linear in their standardized features.
#
# ## The paper's fits

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pickanystats as pa

drinks = pa.datasets.load_soft_drinks()
features = ["cola", "fruity", "diet", "caffeine", "pepsi_brand", "share", "low_sodium"]
terms = " + ".join(f"standardize({name})" for name in features)
formulas = {dim: f"choice ~ vector(dim={dim}) + objects({terms})" for dim in (1, 2, 3, 4)}
joint = {"method": "joint", "link": "probit"}

with warnings.catch_warnings(action="ignore"):  # The table reports any separation.
    fits = [pa.fit(formula, drinks, penalty=0, starts=1, **joint) for formula in formulas.values()]
table_7 = {
    "df_model": [f.df_model for f in fits],
    "printed df": [96, 145, 192, 228],
    "llf": [f.llf for f in fits],
    "printed llf": [-254.18, -187.69, -56.75, -49.37],
    "phi": [f.fit_statistics()["phi"].item() for f in fits],
    "printed phi": [0.49, 0.69, 0.90, 0.92],
    "finite": ["separation" not in f.checks for f in fits],
}
print(pd.DataFrame(table_7, index=pd.Index(formulas, name="dim")).round(2))

# %% [markdown]
# Every fit is far better than printed, and none has a finite maximum: wherever a line separates a
# student's picks from the other brands, that student's vector grows without bound. The printed
# values only record where a search stopped. So the paper's χ² tests, which chose three dimensions,
# do not compare maxima. (Its 228 parameters are a slip: the count behind its other rows gives 237.)
#
# Held-out answers show what such fits are worth. Predicting each pick by the brand's overall share
# has a log-loss of about 0.66, and lower is better.

# %%
for name, options in {"no penalty": {"penalty": 0, "maxiter": 100}, "default": {}}.items():
    with warnings.catch_warnings(action="ignore"):
        losses = pa.cross_validate([formulas[2], formulas[3]], drinks, starts=1, **joint, **options)
    print(f"{name:10}  dim=2 and 3:", losses["log_loss"].round(2).tolist())

# %% [markdown]
# ## The map, with the default penalty

# %%
result = pa.fit(formulas[3], drinks, **joint)
result.plot(ellipses=False, covariates=False, properties=["diet", "share", "low_sodium"])
plt.show()

table_8 = pd.DataFrame(
    {
        "popularity": [-0.201, 0.394, 0.392, -0.072, 0.149, -0.953, -0.691],
        "diet": [-0.169, 0.060, -0.958, 0.015, -0.019, 0.439, -0.094],
        "cola": [0.948, -0.761, 0.140, 0.868, -0.315, 0.250, 0.392],
    },
    index=features,
)
ours = result.fit_properties().filter(like="corr_")
print(ours.join(table_8.add_prefix("printed ")).round(2))

# %% [markdown]
# The paper's three themes are all there, on other axes. Ours are the brands' principal axes, which
# merge diet and popularity into the first dimension, since the diet brands are the small ones.
# Cola and caffeine make up the third dimension in both maps.
#
# ## Correspondence analysis and MDPREF
#
# The paper compares its model with two older methods. Each is one singular value decomposition.

# %%
picks = drinks["choice"].to_pandas()
observed = picks / picks.to_numpy().sum()
masses = observed.sum(axis=0).to_numpy()
expected = np.outer(observed.sum(axis=1), masses)

rivals = {
    "correspondence": ((observed - expected) / np.sqrt(expected), masses, [0.143, 0.159, 0.100]),
    "MDPREF": (picks, np.ones(len(masses)), [0.499, 0.238, 0.069]),
}
for name, (table, weights, printed) in rivals.items():
    _, sizes, axes = np.linalg.svd(table, full_matrices=False)
    coords = pd.DataFrame((axes[:3] / np.sqrt(weights)).T * sizes[:3], index=picks.columns)
    print(name)
    print("  explained:", (sizes**2 / (sizes**2).sum())[:3].round(3), "printed:", printed)
    correlations = pa.procrustes(result, coords).correlations
    print("  canonical correlations with our map:", correlations.round(2))

# %% [markdown]
# MDPREF's shares of variance are as printed. Those of correspondence analysis are close, except
# the first: the printed 0.143 is smaller than the second, and looks like our 0.413 with two digits
# swapped. Both methods find much of the same map, but give no probabilities, no standard errors
# and no forecast for a new brand.
#
# ## Two brands that were held out

# %%
new = pd.DataFrame(
    [[1, 0, 0, 0, 0, 1.4, 1], [1, 0, 1, 1, 0, 1.0, 0]],
    index=["Pepsi Free", "Sugar Free Dr. Pepper"],
    columns=features,
)
print(result.locate(new).to_pandas().round(2))
print(result.predict(objects=new).to_pandas().head().round(2))

# %% [markdown]
# The paper predicts 71% and 73% of the students' answers on these two. Those answers are not
# printed, so we cannot score ours. [The manual](../docs/accuracy.md#random-effects) leaves out each
# of the eleven brands instead.
#
# ## Exercise
#
# Fit the same formula with the default `method="marginal"`, which integrates the students out. How
# many parameters are left? Does it predict held-out picks better?
