"""Losses on held-out answers, with fixed splits, so that other programs can be run on the same."""

import numpy as np

import pickanystats as pa


def log_loss(formula, data, splits=5, **options):
    """Return the mean log-loss of picks over splits that each hide a tenth of the cells."""
    return np.mean([_log_loss(*each) for each in _tenths(formula, data, "choice", splits, options)])


def rmse(formula, data, splits=5, **options):
    """Return the mean RMSE of ratings over the same splits."""
    tenths = _tenths(formula, data, "rating", splits, options)
    return np.mean([np.sqrt(np.mean((rating - guess) ** 2)) for rating, guess in tenths])


def log_loss_of_pairs(formula, table, **options):
    """Return the log-loss on a fifth of the rows of a long table, less its ties and gaps."""
    table = table[table["choice"].isin([0, 1])]
    hidden = np.random.default_rng(1).integers(0, 5, len(table)) == 0
    data = pa.paired(table, person="person")
    known = pa.paired(table.assign(choice=table["choice"].mask(hidden)), person="person")
    chance = pa.fit(formula, known, **options).predict()
    held = (data["choice"].notnull() & known["choice"].isnull()).values
    assert held.sum() == hidden.sum()
    return _log_loss(data["choice"].values[held], chance.values[held])


def _tenths(formula, data, response, splits, options):
    """Yield the hidden answers of each split, and their predictions."""
    answers = data[response]
    tenth = np.random.default_rng(1).integers(0, 10, answers.shape)
    for hidden in (tenth == k for k in range(splits)):
        known = data.assign({response: answers.where(~hidden)})
        yield answers.values[hidden], pa.fit(formula, known, **options).predict().values[hidden]


def _log_loss(answers, chances):
    return -np.log(np.maximum(np.where(answers, chances, 1 - chances), 1e-15)).mean()
