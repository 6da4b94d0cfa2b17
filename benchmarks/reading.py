"""Measure the time and the memory that reading takes, on simulated files.

``python benchmarks/reading.py`` times pa.pick_any against pandas.read_csv on 100,000 × 50 picks,
and fails above three times pandas. It also times pa.best_worst on a Sawtooth study, and fails if
that takes over a second and ten times pandas. ``python benchmarks/reading.py memory`` reads tables
with the address space capped at 4 GB (Linux), and fails if one ends in the wrong way.
"""

import resource
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np
import pandas as pd
import xarray as xr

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


def compared(name: str, theirs: Callable[[], object], ours: Callable[[], object]) -> list[float]:
    """Time both readers in turn, so that a busy machine slows them alike."""
    seconds = {theirs: [], ours: []}
    for _ in range(ROUNDS):
        for read, times in seconds.items():
            start = process_time()
            read()
            times.append(process_time() - start)
    medians = list(map(median, seconds.values()))
    ratio = medians[1] / medians[0]
    print(f"{name:18} read_csv {medians[0]:.3f} s, ours {medians[1]:.3f} s, ratio {ratio:.1f}")
    return medians


def is_fast(path: Path, spelling: str) -> bool:
    picks = write_picks(path, PERSONS, spelling)
    np.testing.assert_array_equal(pa.pick_any(path).choice, picks)
    theirs, ours = compared(spelling, lambda: pd.read_csv(path), lambda: pa.pick_any(path))
    return ours <= MOST_RATIO * theirs


def sawtooth_is_fast(folder: Path) -> bool:
    """Time a study in which each task shows five objects."""
    persons, tasks, objects, versions = 2000, 18, 40, 300
    rng = np.random.default_rng(0)
    shown = rng.random((versions, tasks, objects)).argsort()[..., :5] + 1
    version = rng.integers(versions, size=persons)
    chosen = rng.permuted(shown[version], axis=2)
    best, worst = ([f"MD_{task + 1}_{end}" for task in range(tasks)] for end in "bw")
    answers = pd.DataFrame(np.hstack([chosen[..., 0], chosen[..., 1]]), columns=best + worst)
    lines = pd.MultiIndex.from_product([range(1, versions + 1), range(1, tasks + 1)])
    design = pd.DataFrame(shown.reshape(-1, 5), lines, [f"Item{at + 1}" for at in range(5)])
    paths = folder / "answers.csv", folder / "design.csv"
    answers.assign(version=version + 1).to_csv(paths[0], index_label="sys_RespNum")
    design.to_csv(paths[1], index_label=["Version", "Set"])

    def read() -> xr.Dataset:
        return pa.best_worst(paths[0], design=paths[1], version="version", best=best, worst=worst)

    np.testing.assert_array_equal(read().choice.idxmax("object"), chosen[..., 0])
    theirs, ours = compared("Sawtooth", lambda: list(map(pd.read_csv, paths)), read)
    return ours <= max(10 * theirs, 1)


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
            passed.append(sawtooth_is_fast(Path(folder)))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
