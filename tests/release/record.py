"""Record what a release gives on every model of the zoo, which later releases must still give.

Run it with that release on the path: ``PYTHONPATH=RELEASE:tests python record.py COMMIT``.
"""

import json
import sys
from pathlib import Path

import zoo


def recorded(result):
    return {
        "llf": result.llf,
        "integration_error": result._fit.solution.integration_error,
        "sampled": bool(result._fit.solution.plan and result._fit.solution.plan.sampled),
        "df_model": result.df_model,
        "converged": result.converged,
        "labels": result.params.index.tolist(),
        "object_coords": result.object_coords.values.round(5).tolist(),
        "object_se": result.object_se.values.round(5).tolist(),
    }


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(recorded(zoo.fitted(name)))}" for name in zoo.MODELS]
    with (Path(__file__).parent / f"{sys.argv[1]}.json").open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
