# %% [markdown]
# # How do Star Wars fans divide?
#
# In 2014 FiveThirtyEight asked people to rank the first six films, with 1 for their favourite. Some
# ranked films that they had not seen, so keep those who saw all six.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import pickanystats as pa

films = pa.datasets.load_star_wars()
films = films.sel(person=films.seen.all("object"))
pa.describe(films)

# %% [markdown]
# The three original films have the better mean ranks. But does everyone agree?
#
# ## The lines of division
#
# `select_model` sees that these are rankings, and gives them the Plackett–Luce likelihood: the best
# is chosen from all, the second from the rest, and so on.

# %%
choice = pa.select_model(films, dims=range(3))
print(choice)
choice.results.plot()
plt.show()

# %% [markdown]
# A model in which all agree, `dim=0`, is far behind. The main divide is between the trilogies. The
# second runs through the originals: *A New Hope* against its two sequels.
#
# Zero is the average person, who already prefers the originals; the markers' sizes show that. So
# lying toward the prequels means liking them more than most do, not always liking them best.
#
# The advice is to try more dimensions.

# %%
deeper = pa.fit("ranking ~ vector(dim=3)", films)
print(f"BIC changes by {deeper.bic - choice.results.bic:.0f}")
print(deeper.object_coords.to_pandas().round(1))

# %% [markdown]
# A third dimension fits better, and leaves the first two much as they were. It separates the
# prequels, with *The Phantom Menace* at one end and *Revenge of the Sith* at the other. We go on
# with the two that divide people most.
#
# ## Who is on which side?
#
# `persons()` lets what we know of a person shift their position. An effect on one dimension depends
# on the axes, so test each variable on all of them at once.

# %%
known = films.sel(person=films.gender.notnull() & films.age_band.notnull())
names = ["fan", "gender", "age_band"]
result = pa.fit(f"ranking ~ vector(dim=2) + persons({' + '.join(names)})", known)
print(result.wald_test_terms())

# %% [markdown]
# Each matters, given the other two. To see how, predict the ranks of a man of 30 to 44 who calls
# himself a fan, and change one thing at a time.

# %%
people = pd.DataFrame(
    [
        ["Yes", "Male", "30-44"],
        ["No", "Male", "30-44"],
        ["Yes", "Female", "30-44"],
        ["Yes", "Male", "> 60"],
    ],
    index=["Male fan, 30-44", "Not a fan", "Female", "Over 60"],
    columns=names,
)
print(result.predict(persons=people).to_pandas().T.round(1))

# %% [markdown]
# He puts the originals well ahead. The gap is a little smaller for a woman, and about half as wide
# for someone who is no fan, or is over 60.
#
# ## A doubt
#
# Someone who does not care may just number the films from first to last, and so seem to love the
# prequels.

# %%
ranks = films.rating.to_pandas()
print("Prequels in the top three places:", (ranks.iloc[:, :3] <= 3).all(axis=1).sum())
print("Ranked 1 to 6 in the order of episodes:", (ranks == films.episode.values).all(axis=1).sum())

# %% [markdown]
# Over a third of those who put the prequels first gave exactly that order. The model cannot tell
# them from true admirers, so the prequels' camp may be smaller than the map shows.
