"""Simulate the cereal ratings, after MacKay (2007, section 5.1). Run this file to rewrite them.

The paper's text places the cereals only roughly, so the coordinates and the spread are ours.
"""

from pathlib import Path

import numpy as np
import pandas as pd

SEED = 2007
DIMENSIONS = ["texture", "health"]

# Healthy cereals lie at the top and sugary ones at the bottom; three unusual ones to the right.
OBJECTS = pd.DataFrame.from_dict(
    {
        "Apple Jacks": (-0.3, -1.0),
        "Captain Crunch": (-0.2, -1.4),
        "Cheerios": (-0.7, 0.1),
        "Corn Flakes": (-0.3, 0.3),
        "Frosted Flakes": (-0.8, -0.7),
        "Grape Nuts": (1.5, 1.0),
        "Lucky Charms": (-0.6, -1.3),
        "Quisp": (1.4, -1.2),
        "Raisin Bran": (-0.7, 0.8),
        "Shredded Wheat": (1.1, 1.2),
        "Special K": (-0.3, 1.0),
        "Total": (-0.1, 1.2),
    },
    orient="index",
    columns=DIMENSIONS,
).rename_axis("object")
IDEALS = pd.DataFrame.from_dict(
    {"sweet": (-0.6, -0.7), "healthy": (-0.4, 0.8), "texture": (1.3, 0.8)},
    orient="index",
    columns=DIMENSIONS,
).rename_axis("group")
# The paper names the tastes and gives the sizes; we pair them in the order of its text.
GROUP_SIZES = {"sweet": 30, "healthy": 14, "texture": 2}
SPREAD = 0.35  # One deviation for ideals and objects alike: Case V, isotropic.
POINTS_PER_UNIT = 27.0


def simulate(seed: int = SEED) -> dict[str, pd.DataFrame]:
    """Return the simulated tables, by the stems of their files."""
    random = np.random.RandomState(seed)  # Its stream is the same in every version of NumPy.
    group = np.repeat(list(GROUP_SIZES), list(GROUP_SIZES.values()))
    # Dependent sampling: one draw of the ideal serves all of a person's ratings.
    ideals = random.normal(IDEALS.loc[group], SPREAD)
    objects = random.normal(OBJECTS, SPREAD, size=(len(group), *OBJECTS.shape))
    distance = np.linalg.norm(objects - ideals[:, None], axis=2)
    rating = np.rint(100 - POINTS_PER_UNIT * distance).clip(0, 100).astype(int)
    persons = pd.RangeIndex(1, len(group) + 1, name="person")
    return {
        "cereals": pd.DataFrame(rating, index=persons, columns=list(OBJECTS.index)),
        "cereals.persons": pd.DataFrame({"group": group}, index=persons),
    }


if __name__ == "__main__":
    for stem, table in simulate().items():
        table.to_csv(Path(__file__).with_name(f"{stem}.csv"), lineterminator="\n")
