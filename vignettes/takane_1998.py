# %% [markdown]
# # Takane (1998): integrating the persons out
#
# Fifty-four students agreed or disagreed with eight statements on capital punishment. Do their
# answers lie on one scale, from against to for?
#
# ## The model
#
# A person with ideal point a agrees with statement j, at b_j, with probability
#
#     logistic(c − |a − b_j|²)
#
# Takane gives persons no parameters. Their ideal points are normal, and are integrated out, so the
# model does not grow with the sample. This is `method="marginal"`, our default. His version has one
# intercept c, or threshold, for all objects. It integrates over five nodes for each dimension, and
# has no penalty.

# %%
import warnings

import matplotlib.pyplot as plt
import pandas as pd

import pickanystats as pa


def as_in_the_paper(data, dim):
    with warnings.catch_warnings(action="ignore"):  # These fits have many optima: see the text.
        return pa.fit(f"choice ~ unfold(dim={dim}, threshold='common')", data, nodes=5, penalty=0)


opinions = pa.datasets.load_capital_punishment()
scale = as_in_the_paper(opinions, 1)
table_2 = {
    "ours": -scale.object_coords.to_pandas()[1],  # Which end is positive is a convention.
    "printed": [-0.52, -0.51, -0.50, 0.09, 1.72, 1.86, 2.03, 2.28],
}
print(pd.DataFrame(table_2).round(2))
print(f"variance {scale.person_cov.item():.2f}, printed 1.18")
print(f"threshold {scale.thresholds.item():.2f}, printed 2.82")

# %% [markdown]
# The statements come in the same order, and each within about 0.15 of its printed position. The
# printed threshold seems to be a misprint for 2.08: with that value his coordinates give 20 of the
# 22 posterior means in his Table 3, and with 2.82 they do not.
#
# ## How many dimensions?

# %%
fits = [scale, as_in_the_paper(opinions, 2)]
table_1 = {
    "df_model": [f.df_model for f in fits],
    "aic": [f.aic for f in fits],
    "printed": [451.6, 436.4],  # The paper subtracts 400.
}
print(pd.DataFrame(table_1, index=pd.Index([1, 2], name="dim")).round(1))
print(f"saturated {pa.saturated(opinions).aic:.1f}, printed 807.3")

# %% [markdown]
# We cannot account for his lower AIC in one dimension, since the estimates agree. In two we find a
# better optimum than his. But five nodes are too few to approximate the integral. They act as five
# classes of persons, which the fit can exploit, and such fits have many local optima. Our defaults
# check the integral's accuracy, and give each statement its own intercept, as Takane proposes in
# his discussion.

# %%
choice = pa.select_dim("choice ~ unfold()", opinions, dims=range(3))
print(choice)
choice.fits[1].plot("curves")
plt.show()

# %% [markdown]
# Over the range where most persons lie, agreement with six of the statements simply rises or falls.
# Agreement with the statement of doubt peaks in the middle, and with "hideous" among the moderate
# opponents. A vector model could show neither peak.
#
# ## Religious practice, and those who picked nothing
#
# Of 4,243 people in Japan asked about six practices, 718 followed none. Takane had to drop them,
# and his likelihood does not allow for that. `truncated=True` conditions on at least one pick.

# %%
everyone = pa.datasets.load_religious_practice()
some = everyone.isel(person=everyone["choice"].sum("object") > 0)

rows = {}
for dim, printed in {1: 23774.2, 2: 23330.0}.items():  # The paper subtracts 22,800.
    formula = f"choice ~ unfold(dim={dim}, threshold='common')"
    truncated = pa.fit(formula, some, truncated=True, penalty=0)
    rows[dim] = {"printed": printed, "his model": as_in_the_paper(some, dim).aic}
    rows[dim]["truncated"] = truncated.aic
print("AIC by dimension")
print(pd.DataFrame(rows).T.round(1))
print(f"saturated {pa.saturated(some, truncated=True).aic:.1f}, printed 22839.7")
truncated.plot(ellipses=False)
plt.show()

# %% [markdown]
# In one dimension our AIC for his model is again higher than the printed one. In two, his model's
# AIC is close to the printed one, but at a degenerate optimum that is not his: the second variance
# is almost zero, and the objects lie far out on that axis.
#
# Takane found his model's fit disappointing: two dimensions were 490 points of AIC behind the
# saturated model. Nine tenths of that gap came from leaving those people out without adjusting the
# likelihood.
#
# ## Exercise
#
# Fit `everyone` in two dimensions with `threshold="common"` and with `threshold="object"`. Pass
# both and `pa.saturated(everyone)` to `pa.anova`. Do the practices need intercepts of their own,
# and is anything left to explain?
