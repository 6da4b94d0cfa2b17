# %% [markdown]
# # How much of a film's rank is due to having seen it?
#
# In FiveThirtyEight's survey of 2014, people ranked the first six Star Wars films, and many ranked
# films that they had not seen. Whether a person has seen a film belongs neither to the person nor
# to the film. It is a covariate of their answer, as a price would be.

# %%
import warnings
from textwrap import fill

import matplotlib.pyplot as plt
import pandas as pd

import pickanystats as pa

films = pa.datasets.load_star_wars()
ranks, seen = films.rating.to_pandas(), films.seen.to_pandas() == 1
table = {"seen by": seen.mean(), "rank if seen": ranks[seen].mean(), "if not": ranks[~seen].mean()}
print(pd.DataFrame(table).round(2))

# %% [markdown]
# The three originals, which come last here, fall by over two ranks among those who have not seen
# them. The first two prequels do not fall at all. But such a table compares different people:
# someone who has seen only one film must still rank the other five.
#
# ## The effect of having seen a film
#
# A plain term of the formula adds its effect to a film's utility, and the likelihood compares films
# within each person's ranking. We fit it with and without a map of tastes.

# %%
plain = pa.fit("ranking ~ seen", films)
tastes = pa.fit("ranking ~ vector(dim=2)", films)
result = pa.fit("ranking ~ vector(dim=2) + seen", films)
for each in (plain, result):
    low, high = each.conf_int().loc["seen"]
    print(f"{each.formula}: {each.coefs['seen']:.2f} ({low:.2f} to {high:.2f})")
print(f"Beside the map, seen lowers BIC by {tastes.bic - result.bic:.0f}")

# %% [markdown]
# The effect is in log-odds. With the map it is about 2.9, so of two films that a person would
# otherwise like equally, the one that they have seen comes first 19 times in 20. Without the map
# the effect is smaller, because differences in taste then count as noise.
#
# ## If everyone had seen them all
#
# `shares` takes the same data with other values of the covariate. It would warn that the model
# misses one film's observed share, so we print that check first.

# %%
print(fill(result.checks["misfit_shares"], 100))
everyone = films.assign(seen=films.seen * 0 + 1)
with warnings.catch_warnings(action="ignore", category=pa.DataWarning):
    shares = result.shares(data=everyone)
    result.plot("shares", data=everyone)
print(shares[["before", "share", "change", "change_lower", "change_upper"]].round(3))
plt.show()

# %% [markdown]
# *The Empire Strikes Back* is the most widely seen, and about three points of its share of first
# places are due to that. *A New Hope* would gain as much, and so the gap between the two would
# shrink from ten points to three. The originals keep about 70% of the first places either way, so
# their lead is not a matter of who has seen what.
#
# ## Two doubts
#
# People choose which films to see, and those who expect to like a film are likelier to see it. The
# map allows for broad tastes, but the effect is still an association. Showing someone a film may
# raise its rank by less.
#
# As the printed check says, the model also gives *Attack of the Clones* more first places than it
# had. Few put that film first, though many put it second, just behind *The Phantom Menace*.
