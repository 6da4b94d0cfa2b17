"""Log-loss on held-out picks: five splits that each hide a tenth of the cells."""

import numpy as np

import pickanystats as pa


def log_loss(formula, data, **options):
    picks = data.choice.values
    fold = np.random.default_rng(1).integers(0, 10, picks.shape)
    losses = []
    for hidden in (fold == k for k in range(5)):
        chance = pa.fit(
            formula, data.assign(choice=data.choice.where(~hidden)), **options
        ).predict()
        losses.append(-np.log(np.where(picks, chance, 1 - chance))[hidden].mean())
    return np.mean(losses)
