"""How many parameters of latent classes the probabilities of the answers determine.

Few answers can reveal less than η holds: three classes of four picks have 14 parameters, and
rank 13 (Goodman 1974). The rank is that of the patterns' scores, in general position.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.design import Design

_STEP = 1e-5
#: Singular values of the scores below this share of the largest are zero.
_ZERO = 1e-8
#: The patterns that are made up for each parameter, and the nodes that stand for a random effect.
_PATTERNS, _NODES = 30, 12


def class_rank(structure: Structure) -> float:
    """Return the rank, or infinity where the answers are enough to reveal all of η."""
    spec, family, design = structure.spec, structure.family, structure.design
    # With so many answers, latent classes are identified (Allman, Matias & Rhodes 2009).
    enough = 2 * np.ceil(np.log2(spec.segments)) + 1 + 2 * spec.persons_vary
    if not spec.has_classes or family.count(design.answers).max() >= enough:
        return np.inf
    rng, size = np.random.default_rng(0), structure.layout.size
    design = design.take(np.flatnonzero(design.weights))
    if not (family.is_comparative or spec.truncated or design.answers.covariates is not None):
        design = _with_other_patterns(design, _PATTERNS * size, rng)
    structure, nodes = structure.with_design(design), _NODES if spec.persons_vary else 1
    rule = Rule(rng.normal(size=(nodes, structure.n_latent)), np.full(nodes, -np.log(nodes)))
    layout, objective = structure.layout, Objective(structure, rule)
    theta = layout.pack(layout.expand(rng.normal(size=size)) | family.start(design))
    steps = _STEP * np.eye(size)
    scores = [objective.judge(theta + h)[1] - objective.judge(theta - h)[1] for h in steps]
    sizes = np.linalg.svd(scores, compute_uv=False)
    rank = int((sizes > _ZERO * sizes[0]).sum())
    # Too few patterns would show their own number, and nothing of the model.
    return rank if rank < design.n_persons else np.inf


def _with_other_patterns(design: Design, count: int, rng: np.random.Generator) -> Design:
    """Return at least `count` persons who were asked the same, and answered at random."""
    design = design.take(np.resize(np.arange(design.n_persons), max(count, design.n_persons)))
    counts, question = design.answers.counts, design.answers.question
    sizes, asked = np.bincount(question), question[counts.indices]
    columns = np.argsort(question)[(sizes.cumsum() - sizes)[asked] + rng.integers(sizes[asked])]
    counts = sparse.csr_array((counts.data, columns, counts.indptr), counts.shape)
    return replace(design, answers=replace(design.answers, counts=counts)).merged()[0]
