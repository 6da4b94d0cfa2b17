"""Held-out best–worst tasks of the issues survey, beside hierarchical Bayes in R's bayesm.

    python benchmarks/maxdiff.py [--splits 3] [--draws 10000]

Two of each person's 13 tasks are held out, and judged by the log-loss of their best. Times are CPU
seconds: ours to fit and predict, and bayesm's to draw. `--draws 0` runs without R.
"""

import argparse
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import pickanystats as pa

TASTES = " + (1 | person:object)"
MODELS = ["vector(dim=0)", "vector(dim=2)", *(f"vector(dim={dim}){TASTES}" for dim in (0, 2, 3))]


def ours(terms, data, held):
    """Return the seconds taken, and each shown object's chance of being the best."""
    start = time.process_time()
    result = pa.fit(f"choice ~ {terms}", data.assign(choice=data["choice"].where(~held)))
    # A task that shows objects and has no choice is predicted, and tells nothing of its person.
    chances = result.predict(
        data=data.assign(choice=data["choice"].where(~held, 0 * data["choice"]))
    )
    return time.process_time() - start, chances.values


def bayesm(draws, data, held):
    """Return the same, averaged over the second half of the chain."""
    choice = data["choice"].values
    person, task = np.nonzero(~held.values)
    known = choice[person, task]
    shown = np.nonzero(~np.isnan(known))[1].reshape(len(known), -1)
    values = np.take_along_axis(known, shown, axis=1)
    table = pd.DataFrame(shown + 1).add_prefix("shown")
    table = table.assign(person=person, best=values.argmax(1) + 1, worst=values.argmin(1) + 1)
    with tempfile.TemporaryDirectory() as folder:
        tasks, output = Path(folder) / "tasks.csv", Path(folder) / "utilities.bin"
        table.to_csv(tasks, index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), tasks, output, str(draws)]
        seconds = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        utilities = np.fromfile(output).reshape(-1, choice.shape[2] - 1, len(choice))
    utilities = np.pad(utilities, ((0, 0), (0, 1), (0, 0))).swapaxes(1, 2)
    offered = np.where(np.isnan(choice), -np.inf, 0)
    total = sum(special.softmax(draw[:, None] + offered, axis=2) for draw in utilities)
    return seconds, total / len(utilities)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--draws", type=int, default=10_000)
    arguments, data = parser.parse_args(), pa.datasets.load_issues()
    rivals = {terms: partial(ours, terms) for terms in MODELS}
    if arguments.draws:
        rivals[f"bayesm, {arguments.draws:,} draws"] = partial(bayesm, arguments.draws)
    tasks, rows = data["choice"].isel(object=0, drop=True), []
    for split in range(arguments.splits):
        held = tasks.copy(data=np.random.default_rng(split).random(tasks.shape).argsort() < 2)
        judged = ((data["choice"] == 1) & held).values
        for name, rival in rivals.items():
            seconds, chances = rival(data, held)
            rows.append((name, split, -np.log(chances[judged]).mean(), seconds))
    table = pd.DataFrame(rows, columns=["model", "split", "log_loss", "seconds"])
    table = table.pivot_table(index="model", columns="split", margins=True, margins_name="mean")
    print(table.drop(index="mean").round(3).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
