"""Simulate the sports-car picks, after DeSarbo and Hoffman (1986). Run this file to rewrite them.

The paper gives the signs of some coordinates, the larger correlations of attributes with the
dimensions, and which students answered alike. All other numbers here are ours.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

SEED = 1986
N_PERSONS = 35
DIMENSIONS = ["quality", "practicality", "performance"]

OBJECTS = pd.DataFrame.from_dict(
    {
        "Mercedes 450SL": (1.4, 0.1, -0.7),
        "Triumph": (-1.0, 0.7, -1.3),
        "Datsun 280ZX": (0.2, 1.3, -1.2),
        "BMW": (1.1, -1.1, 0.1),
        "Fiat": (-1.1, 0.9, 1.0),
        "Ferrari": (0.0, -1.4, -0.5),
        "MGB": (-1.7, -0.2, 0.1),
        "Jaguar SJ6": (-0.1, -1.2, 1.0),
        "Porsche": (1.2, 0.9, 1.5),
    },
    orient="index",
    columns=DIMENSIONS,
).rename_axis("object")
# How often a person's ideal lies toward each car: mostly on the side of quality, as reported.
POPULARITY = np.array([3, 2, 2, 4, 2, 2, 1, 2, 3]) / 21
SHARED_PATTERNS = [(11, 27, 31), (4, 32), (7, 25), (14, 24, 33), (15, 30), (18, 21), (23, 34)]
SHARPNESS = 2.0  # The logit per unit of squared distance; high, as the paper's fit is close.

# The attributes of Table 4, with the correlations that the paper reports.
CORRELATIONS: dict[str, dict[str, float]] = {
    "economical_to_maintain": {},
    "high_acceleration": {"performance": 0.469},
    "high_braking_ability": {"performance": 0.517},
    "good_for_city_driving": {"practicality": 0.587},
    "easy_to_get_parts": {"practicality": 0.725},
    "good_gas_mileage": {"practicality": 0.446},
    "high_durability": {"performance": 0.573},
    "beautiful_lines": {"quality": 0.694},
    "high_resale_value": {"performance": 0.560},
    "comfortable_on_long_trips": {"quality": 0.853},
    "high_speed": {"performance": 0.506},
    "plush_interior": {"quality": 0.519},
    "high_reliability": {},
    "excellent_cornering": {"performance": 0.587},
    "sleek_racy_lines": {},
    "conservative_styling": {},
    "well_engineered": {"quality": 0.613, "performance": 0.598},
    "good_service_nearby": {"practicality": 0.778},
    "luxurious_styling": {},
    "not_temperamental": {"performance": 0.729},
    "prestigious": {"quality": 0.591},
    "low_cost": {"quality": -0.497},
}


class Sample(NamedTuple):
    """Simulated picks, and the persons behind them.

    The logit of a pick is the threshold, less `SHARPNESS` times the squared distance.
    """

    picks: pd.DataFrame
    ideals: pd.DataFrame
    thresholds: pd.Series


def draw_persons(random: np.random.RandomState) -> Sample:
    """Draw persons until all pick something, and only those of `SHARED_PATTERNS` pick alike."""
    persons = pd.RangeIndex(1, N_PERSONS + 1, name="person")
    sample = Sample(
        picks=pd.DataFrame(0, index=persons, columns=list(OBJECTS.index)),
        ideals=pd.DataFrame(0.0, index=persons, columns=DIMENSIONS),
        thresholds=pd.Series(0.0, index=persons),
    )
    alone = [(person,) for person in persons.difference(np.concatenate(SHARED_PATTERNS))]
    taken = {(0,) * len(OBJECTS)}
    for members in map(list, [*SHARED_PATTERNS, *alone]):
        while True:
            picks, ideals, threshold = _draw_neighbours(random, len(members))
            if (picks == picks[0]).all() and tuple(picks[0]) not in taken:
                break
        taken.add(tuple(picks[0]))
        sample.picks.loc[members], sample.ideals.loc[members] = picks, ideals
        sample.thresholds.loc[members] = threshold
    return sample


def _draw_neighbours(random: np.random.RandomState, n: int) -> tuple[np.ndarray, np.ndarray, float]:
    cars = OBJECTS.to_numpy()
    centre = random.normal(0.6 * cars[random.choice(len(cars), p=POPULARITY)], 0.45)
    ideals = random.normal(centre, 0.1, size=(n, len(DIMENSIONS)))
    threshold = SHARPNESS * random.normal(1.8, 0.2) ** 2
    chance = expit(threshold - SHARPNESS * ((ideals[:, None] - cars) ** 2).sum(axis=2))
    return (random.uniform(size=chance.shape) < chance).astype(int), ideals, threshold


def _draw_score(random: np.random.RandomState, wanted: dict[str, float]) -> np.ndarray:
    """Draw a standard score for each car that has exactly the wanted correlations."""
    standard = (OBJECTS - OBJECTS.mean()) / OBJECTS.std(ddof=0)
    named = standard[list(wanted)].to_numpy()
    signal = named @ np.linalg.solve(named.T @ named / len(named), list(wanted.values()))
    explained = np.column_stack([np.ones(len(standard)), standard])
    noise = random.normal(size=len(standard))
    noise -= explained @ np.linalg.lstsq(explained, noise)[0]
    return signal + np.sqrt(1 - signal.var()) * noise / noise.std()


def simulate(seed: int = SEED) -> dict[str, pd.DataFrame]:
    """Return the simulated tables, by the stems of their files."""
    random = np.random.RandomState(seed)  # Its stream is the same in every version of NumPy.
    picks = draw_persons(random).picks
    pickers = picks.sum().to_numpy()
    # Only those who picked a car were asked about its attributes.
    counts = {
        name: np.rint(3.5 + 2 * _draw_score(random, wanted)).clip(0, pickers).astype(int)
        for name, wanted in CORRELATIONS.items()
    }
    return {"sports_cars": picks, "sports_cars.objects": pd.DataFrame(counts, index=OBJECTS.index)}


if __name__ == "__main__":
    for stem, table in simulate().items():
        table.to_csv(Path(__file__).with_name(f"{stem}.csv"), lineterminator="\n")
