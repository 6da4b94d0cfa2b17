"""Measure the time and the memory that reading takes, on simulated files of picks.

``python benchmarks/reading.py`` times pa.pick_any against pandas.read_csv on 100,000 × 50 picks,
and fails above three times pandas. ``python benchmarks/reading.py memory`` reads large tables
with the address space capped at 4 GB (Linux), and fails if one ends in the wrong way.
"""

import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np
import pandas as pd

import pickanystats as pa

PERSONS, OBJECTS, ROUNDS, MOST_RATIO = 100_000, 50, 7, 3.0
CAP = 4_000_000_000
SPELLINGS = {
    "1/0": ("0", "1"),
    "1/blank": ("", "1"),
    "Yes/No": ("No", "Yes"),
    "True/False": ("False", "True"),
    "Checked/Unchecked": ("Unchecked", "Checked"),
}
# The persons, the spelling, and what may come of reading them.
LARGE = [
    (1_000_000, "1/0", ("read",)),
    (1_000_000, "Yes/No", ("read",)),
    (1_000_000, "Checked/Unchecked", ("read",)),
    (3_900_000, "1/0", ("read", "does not fit in memory")),
    (4_000_000, "1/0", ("the limit is",)),
]


def write_picks(path: Path, persons: int, spelling: str) -> np.ndarray:
    """Write a block of random picks over and over, and return that block."""
    picks = np.random.default_rng(0).binomial(1, 0.3, (PERSONS, OBJECTS))
    rows = list(map(",".join, np.array(SPELLINGS[spelling])[picks].tolist()))
    with path.open("w") as file:
        print("person", *(f"object {at}" for at in range(OBJECTS)), sep=",", file=file)
        file.writelines(f"{at},{rows[at % PERSONS]}\n" for at in range(persons))
    return picks


def is_fast(path: Path, spelling: str) -> bool:
    """Time both readers in turn, so that a busy machine slows them alike."""
    picks = write_picks(path, PERSONS, spelling)
    np.testing.assert_array_equal(pa.pick_any(path).choice, picks)
    seconds = {pd.read_csv: [], pa.pick_any: []}
    for _ in range(ROUNDS):
        for read, times in seconds.items():
            start = process_time()
            read(path)
            times.append(process_time() - start)
    theirs, ours = map(median, seconds.values())
    print(
        f"{spelling:18} read_csv {theirs:.2f} s, pick_any {ours:.2f} s, ratio {ours / theirs:.1f}"
    )
    return ours <= MOST_RATIO * theirs


def read_under_cap(path: Path, picks: np.ndarray) -> str:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    start = process_time()
    try:
        choice = pa.pick_any(path).choice.to_numpy()
        np.testing.assert_array_equal(choice[-PERSONS:], picks)
        outcome = "read"
    except pa.DataError as error:
        outcome = str(error)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return f"{process_time() - start:.1f} s, {peak:.1f} GB: {outcome}"


def ends_well(path: Path, persons: int, spelling: str, outcomes: tuple[str, ...]) -> bool:
    picks = write_picks(path, persons, spelling)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        outcome = fresh.submit(read_under_cap, path, picks).result()
    print(f"{persons:,} × {OBJECTS}, {spelling}: {outcome}", flush=True)
    return any(expected in outcome for expected in outcomes)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "picks.csv")
        if sys.argv[1:] == ["memory"]:
            passed = [ends_well(path, *case) for case in LARGE]
        else:
            passed = [is_fast(path, spelling) for spelling in SPELLINGS]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
