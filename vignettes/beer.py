# %% [markdown]
# # How do six beers differ, and which words go with liking?
#
# Giacalone, Bredie and Frøst (2013) asked 160 consumers to taste six beers. For each beer they
# picked any of 27 words that described it, and rated their liking from 1 to 7.

# %%
import matplotlib.pyplot as plt

import pickanystats as pa

beer = pa.datasets.load_beer()
print(dict(beer.choice.sizes))

# %% [markdown]
# ## Which words tell the beers apart?
#
# Cochran's Q tests one word at a time. Holm's adjustment allows for making 27 such tests.

# %%
tests = pa.cochran_q(beer).sort_values("pvalue")
print("They differ on:", ", ".join(tests.index[tests["pvalue_holm"] < 0.05]))
print(tests.loc[["Beans", "Refreshing", "Bitter"]].round(3))

# %% [markdown]
# "Bitter" is the commonest word, but it is picked about as often for every beer.
#
# ## How many dimensions?
#
# One person's picks are not independent, so `select_model` judges each model by how well it
# predicts persons whom it has not seen.

# %%
choice = pa.select_model(beer)
print(choice)

# %% [markdown]
# People differ greatly in how many words they pick, which `(1 | person)` allows for.
#
# ## The map

# %%
result = choice.results
result.plot()
plt.show()

# %% [markdown]
# The beers form three pairs. Brown Ale, and less so Ravnsborg Red, lie toward caramel and beans.
# Wheat IPA and NY Lager are flowery and fruity. Porse Bock and River Beer are sour and sparkling.
# The ellipses of the last two pairs overlap, so within those pairs the map finds little difference.
#
# A map is a summary, so check it against the answers themselves.

# %%
result.plot("table")
plt.show()

# %% [markdown]
# The same three pairs appear. The table also shows what a direction on the map cannot: "Liquor"
# sets Brown Ale apart, but only one person in six picked it.
#
# ## Which words go with liking?

# %%
lifts = pa.drivers(beer, "liking")
lifts.plot()
plt.show()

# %% [markdown]
# A beer that someone calls refreshing is liked 1.3 points more, and one that they call sour 1.1
# points less. Here is how each beer stands on the strongest of these words.

# %%
shares = result.shares()["observed"].unstack()[["Refreshing", "Caramel", "Sweet", "Sour"]]
print(shares.assign(liking=beer.liking.mean("person").to_series()).round(2))

# %% [markdown]
# Brown Ale is liked best although it is the least often called refreshing: it has caramel and
# sweetness instead. Ravnsborg Red has some of both, and comes second. The two beers that are most
# often called sour trail them. These are associations, and no proof of what a change of recipe
# would do, since people also choose kind words for a beer that they like.
