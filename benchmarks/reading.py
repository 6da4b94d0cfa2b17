"""Time pa.pick_any against pandas.read_csv on simulated files of 100,000 × 50 picks.

Run ``python benchmarks/reading.py``. It fails if reading costs more than five times pandas.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
import pandas as pd

import pickanystats as pa

PERSONS, OBJECTS, ROUNDS, MOST_RATIO = 100_000, 50, 5, 5.0
SPELLINGS = {"1/0": ("0", "1"), "1/blank": ("", "1"), "Yes/No": ("No", "Yes")}


def median_seconds(path: Path) -> list[float]:
    """Time both readers in turn, so that a busy machine slows them alike."""
    seconds = {pd.read_csv: [], pa.pick_any: []}
    for _ in range(ROUNDS):
        for read, times in seconds.items():
            start = perf_counter()
            read(path)
            times.append(perf_counter() - start)
    return [median(times) for times in seconds.values()]


def main() -> int:
    picks = np.random.default_rng(0).binomial(1, 0.3, (PERSONS, OBJECTS))
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "picks.csv")
        for name, spelling in SPELLINGS.items():
            table = pd.DataFrame(np.array(spelling)[picks]).add_prefix("object ")
            table.to_csv(path, index_label="person")
            np.testing.assert_array_equal(pa.pick_any(path).choice, picks)
            theirs, ours = median_seconds(path)
            ratios.append(ours / theirs)
            print(
                f"{name:8} read_csv {theirs:.2f} s, pick_any {ours:.2f} s, ratio {ratios[-1]:.1f}"
            )
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
