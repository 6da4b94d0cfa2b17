"""Reading a file's arrays, which must have the shapes that the model expects."""

import numpy as np

from pickanystats.problem.problem import Problem
from pickanystats.storage.archive import Archive


def checked_array(archive: Archive, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Return an array, if it is finite and of this shape."""
    array = archive.arrays[name]
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} does not suit the model")
    return array


def by_row(archive: Archive, problem: Problem, name: str, *shape: int) -> np.ndarray:
    """Read an array with a row for each person, and keep one for each row of the design."""
    return problem.by_row(checked_array(archive, name, (len(problem.row), *shape)))
