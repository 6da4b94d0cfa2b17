# %% [markdown]
# # Segments: how many, what sets each apart, and who is in them
#
# 350 people each saw 13 screens of four political issues, and marked the most and the least
# important. Which segments do they form? The answers come from the R package bwsTools, which does
# not say how they were collected, so take them as no evidence about public opinion.
#
# ## How many?
#
# `select_segments` fits latent classes, each with its own worth for each issue, and takes the
# lowest BIC.

# %%
import matplotlib.pyplot as plt

import pickanystats as pa

issues = pa.datasets.load_issues()
print(pa.select_segments(issues, k=range(1, 5), starts=6))

# %% [markdown]
# BIC is still falling at four, and the notes say why. Plain classes take all members of a class to
# be exactly alike, and 26 choices from each person are enough to show that no two are. Every
# further class soaks up a little of that.
#
# `(1 | person:object)` lets persons vary about their class. With it as `terms=`, `select_segments`
# chooses three classes. That takes half a minute, so here is only the fit that it chooses, with
# standard errors that are clustered by person.

# %%
formula = "choice ~ segments(3) + (1 | person:object)"
result = pa.fit(formula, issues, starts=2, cov_type="sandwich")
print(result.segments[["share", "share_se"]].to_dataframe().round(2))
print(f"Entropy: {float(result.segments['entropy']):.2f}")
result.plot()
plt.show()

# %% [markdown]
# ## What sets each apart?
#
# The picture has the chance that a member of each segment puts an issue first of all 13. The same
# numbers, with their intervals, come from `shares(by="segment")`.

# %%
shares = result.shares(by="segment")["share"].unstack("segment")
lead = shares.sub(result.shares()["share"], axis=0)
for segment, column in lead.items():
    print(segment, ", ".join(f"{name} {gap:+.0%}" for name, gap in column.nlargest(3).items()))

# %% [markdown]
# Each line lists the issues on which a segment leads all persons most, in percentage points. The
# largest segment cares for the economy and healthcare, and hardly ever for guns or race. The
# smallest shares its concern for healthcare, and then turns to guns and race. The second is the
# only one that does not put healthcare first, and it alone gives weight to bias in the media. At an
# entropy of 0.67, many persons could belong to either of two segments.
#
# ## Who is in them?
#
# The study of issues asked nothing about its respondents, so this part turns to 836 people who
# ranked the first six Star Wars films for FiveThirtyEight in 2014. A crosstab comes before any
# model: a letter names a group that the cell exceeds significantly.

# %%
films = pa.datasets.load_star_wars()
films = films.sel(person=films["gender"].notnull() & films["age_band"].notnull())
print(pa.crosstab(films, by="age_band"))

# %% [markdown]
# `profile` describes the segments by any variables of the persons. It corrects for those who are
# assigned to the wrong segment, who would otherwise make the segments look too much alike.

# %%
tastes = pa.fit("ranking ~ segments(3)", films, starts=4)
tastes.plot()
plt.show()
print(tastes.profile(["fan", "gender", "age_band"]).round(2))

# %% [markdown]
# The largest segment prefers the original trilogy, and four in five of its members are fans. The
# second favours the prequels in the order of their episodes, and most of its members are not fans.
# The third hardly ever puts A New Hope first, and few of its members are under 30.
#
# ## Typing new respondents
#
# `membership()` puts those variables into the model. It then tests each one given the others, and
# it can sort new persons by their covariates, by their answers, or by both.

# %%
old, new = films.isel(person=slice(5, None)), films.isel(person=slice(5))
typed = pa.fit("ranking ~ segments(3) + membership(fan + gender + age_band)", old, starts=4)
print(typed.wald_test_terms())
men = {"fan": ["Yes", "No"], "gender": "Male", "age_band": "30-44"}
print(typed.classify(persons=men)["membership"].to_pandas().round(2))
print(typed.classify(new)["membership"].to_pandas().round(2))
