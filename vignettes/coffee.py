# %% [markdown]
# # Which coffee to brew, and for whom?
#
# 118 people each rated 27 black coffees from 1 to 9, where 9 is best (Ristenpart, Cotter & Guinard
# 2023). The brews cross three temperatures, three strengths and three extractions.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import pickanystats as pa

coffee = pa.datasets.load_coffee()
for feature in ("temperature", "strength", "extraction"):
    print(feature, coffee.rating.groupby(coffee[feature]).mean(...).to_series().round(1).to_dict())

# %% [markdown]
# On average nothing matters much: all nine means lie between 5.7 and 5.9. Either no one cares, or
# people disagree and cancel out.
#
# ## Do people disagree?
#
# They may disagree in two ways. Some may rate every cup higher than others do, which is the random
# intercept `(1 | person)`. And they may prefer different brews, which takes a map. We fit each
# combination, and let `objects()` explain the brews by their recipes.

# %%
recipe = "objects(temperature + strength + extraction)"
for model in ("vector(dim=0)", "vector(dim=1)"):
    for terms in (model, model + " + (1 | person)"):
        print(f"{terms:30} BIC {pa.fit(f'rating ~ {terms} + {recipe}', coffee).bic:.0f}")

# %% [markdown]
# The lowest BIC is best, so they disagree in both ways, though mostly in how high they rate.
#
# `pa.select_model(coffee, recipe, dims=range(2))` chooses the same model. It takes far longer,
# because it also tries ideal points, which fit these ratings worse. More dimensions are not tried
# on this page, to keep it quick.
#
# ## About what?
#
# Brews differ in more than their recipes, and we have only 27. `(1 | object)` allows for that, so
# that the recipe's effects do not seem surer than they are.

# %%
result = pa.fit(f"rating ~ vector(dim=1) + {recipe} + (1 | person) + (1 | object)", coffee)
print(result.wald_test_terms().table.round(3))
effects = pd.DataFrame({"effect": result.params, "se": result.bse, "p": result.pvalues})
print(effects.filter(regex="temperature|strength|extraction", axis=0).round(3))
result.plot()
plt.show()

# %% [markdown]
# The first table tests each feature as a whole. Strength clearly matters, extraction perhaps, and
# temperature not measurably. The second table says how. Its rows with `dim1` are what divides
# people, and on the map the brews indeed fall into order by strength. Its rows with `threshold` are
# what pleases the average person, and none of them differs clearly from zero.
#
# ## For whom?
#
# Split the tasters into thirds by their position on the map, and predict how they rate three new
# brews.

# %%
recipes = pd.DataFrame(
    {"temperature": 91, "strength": [1.05, 1.25, 1.45], "extraction": [22, 20, 18]},
    index=["Mild", "Middle", "Strong"],
)
expected = result.predict(objects=recipes).to_pandas()
taste = result.person_coords.sel(dim=1).to_series() * result.params["dim1:strength"]
third = pd.qcut(taste, 3, labels=["likes it mild", "in between", "likes it strong"])
print(expected.groupby(third.rename("third"), observed=True).mean().round(1))
print("Everyone:", expected.mean().round(1).to_dict())
either = expected[["Mild", "Strong"]].max(axis=1)
print(f"If each gets the better of Mild and Strong: {either.mean():.1f}")

# %% [markdown]
# The third who like it mild rate the strong brew 0.7 points lower, and the third who like it strong
# rate it 0.3 higher. These are expected ratings; single cups scatter far more.
#
# ## Which to brew?
#
# The best of 27 means is partly luck, so the model shrinks each toward what its recipe predicts.

# %%
means = {"observed": coffee.rating, "expected": result.predict()}
table = pd.DataFrame({name: each.mean("person").to_series() for name, each in means.items()})
print(table.nlargest(3, "expected").round(2))

# %% [markdown]
# With one pot, the best bet is 90°C, 1.00% and 20%, though its lead is narrower than it looked.
# With two, make them differ in strength and not in temperature. The gain is modest: letting each
# person have the better of Mild and Strong raises the mean rating from 5.9 to 6.0.
#
# [`pa.turf`](../docs/reach.md) asks which few of these brews together please the most people.
