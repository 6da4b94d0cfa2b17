"""Recover a planted map from 2,000 simulated persons who each judge 20 pairs of 60 objects.

Run ``python benchmarks/sparse_pairs.py``. It fails below a distance correlation of 0.95,
or above 1 GB of memory.
"""

import resource
import sys
from pathlib import Path
from time import process_time

import pickanystats as pa

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import planted


def main() -> int:
    data, truth = planted.pairs(2000, 60, per_person=20)
    start = process_time()
    result = pa.fit("choice ~ unfold(dim=2)", data)
    seconds = process_time() - start
    correlation = planted.distance_correlation(result.object_coords, truth.objects)
    # macOS counts bytes, and Linux kibibytes.
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"distance correlation {correlation:.3f}, {peak / 1e6:.0f} MB, {seconds:.0f} s of CPU")
    return int(correlation < 0.95 or peak > 1e9)


if __name__ == "__main__":
    sys.exit(main())
