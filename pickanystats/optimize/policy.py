"""Every tolerance, budget and switch of the search, by stage, each with its reason.

A gradient is measured in preconditioned coordinates, where it is about the distance to the maximum
in standard errors. A gain is in units of the log-likelihood. Work is in nanoseconds for one
evaluation of the likelihood, as `Plan.work` predicts it: no choice ever depends on a clock.

A setting belongs here only if the search is a fifth slower without it, or finds a worse optimum.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Starting:
    """How many starts a search makes."""

    #: A factor analysis with intercepts rarely has a second optimum; other vector models may.
    if_unimodal: int = 2
    for_vectors: int = 4
    #: Ideal points and segments have many optima: joint fits most, and ratings, which say most
    #: about each person, fewest.
    if_joint: int = 10
    if_multimodal: int = 8
    for_ratings: int = 6
    #: Latent classes have the most optima, and their starts cost least.
    for_classes: int = 16
    #: The default starts are repeated until the best optimum recurs: for as many rounds as this
    #: work allows, but for no fewer and no more than these.
    work: float = 2e9
    rounds: tuple[int, int] = (2, 4)
    #: Data with no more answers get every round if they have several optima, as it costs little.
    few_answers: int = 1500


@dataclass(frozen=True)
class Subsampling:
    """The subsample on which starts are compared."""

    #: Enough answer patterns to rank optima: so many in all and for each parameter, and twice
    #: that where there are several optima to tell apart.
    persons: int = 600
    per_parameter: int = 7
    #: Draws cost so much more than shared nodes that fewer must do.
    per_parameter_if_sampled: int = 2
    #: A subsample ranks optima less surely, which only pays if the data are so much larger.
    least_saving: float = 1.3


@dataclass(frozen=True)
class Screening:
    """Comparing the starts, with a coarse rule."""

    #: So many iterations show how narrow the posteriors will be.
    pilot_iterations: int = 6
    #: A coarse rule is followed to this gradient, which is within its own error, or for so many
    #: iterations: fewer in a joint fit, or if the rule cannot rank optima.
    iterations: int = 70
    short_iterations: int = 42
    coarse_tol: float = 0.06
    #: Only so many of the best starts go on, and so many optima are compared on all the data.
    most_candidates: int = 3
    continued_within: float = 2.0
    #: Optima are valued with a lattice so much closer and wider.
    valuation: tuple[float, float] = (0.6, 0.5)
    #: Two starts reached one optimum if their values all but agree, or if the squared differences
    #: of their persons' log-likelihoods, about the squared distance in standard errors, are small.
    #: A coarse rule, or a person of a joint fit who changes sides, adds to it for each person.
    equal_values: float = 0.01
    same_distance: float = 0.5
    same_distance_per_person: float = 0.005
    #: Values this close count as one optimum. With adaptive nodes they are compared a few tenths
    #: short of the maximum.
    same_adaptive_value: float = 0.5
    same_value: float = 0.1
    #: A lattice cannot rank optima if it is so many times wider than the posteriors ask for, or
    #: errs by this much for each person at the best one.
    too_wide: float = 1.4
    too_coarse_error: float = 0.02


@dataclass(frozen=True)
class Maximising:
    """Local maximisation."""

    #: Sound fits take tens or hundreds of iterations, so this only stops those that run off.
    maxiter: int = 2000
    #: The final gradient grows with the answer patterns and the work, where precision costs most.
    tol_per_person: float = 1e-6
    tol_per_work: float = 2e-11
    tol_range: tuple[float, float] = (1e-5, 5e-3)
    #: This gradient is near enough to compare optima, and far less than bootstrap draws differ.
    near_tol: float = 0.01
    #: A line search that stalls has still arrived if a Newton step would gain less than this.
    negligible_gain: float = 1e-4
    #: L-BFGS keeps so many steps.
    memory: int = 30
    #: The preconditioner is renewed after so many iterations. Persons' own curvatures change fast
    #: at first, so in a joint fit the runs start short and double.
    restart_iterations: int = 150
    first_joint_iterations: int = 14
    #: A run that gains less is checked for separation, and is the last with a coarse rule. One
    #: that gains nothing is the last of all.
    slow_gain: float = 0.05
    no_gain: float = 1e-9


@dataclass(frozen=True)
class Preconditioning:
    """The estimate of the curvature that preconditions a maximisation."""

    #: Up to so many parameters, the whole Hessian is decomposed, if it costs less than so many
    #: evaluations with the final rule.
    most_eigenvalues: int = 700
    hessian_evaluations: int = 10
    #: Or up to so many, where it is found by differences. Rankings then converge in a few
    #: iterations, rather than in up to a hundred.
    most_differenced: int = 100
    #: Away from the maximum, or by a coarse rule, smaller eigenvalues than this are not trusted.
    least_eigenvalue: float = 0.01
    #: No parameter's curvature counts as less than this share of the median.
    median_floor: float = 1e-4
    #: A person's or object's curvature changes as it moves, so it borrows a share of the mean.
    borrowed_curvature: float = 0.1
    #: An array with no more parameters than this is probed together with the other small ones.
    small_block: int = 6


@dataclass(frozen=True)
class Confirming:
    """The test of a maximum."""

    #: Curvature is clear from this eigenvalue on: of the scaled Hessian, which then needs no
    #: further test, or of the preconditioned one.
    clear_eigenvalue: float = 0.05
    #: Below this size an eigenvalue is rounding error, or a direction that nothing determines.
    flat_eigenvalue: float = 1e-5
    #: The gradient is differenced over so many standard errors, or more in single precision.
    lanczos_step: float = 1e-5
    single_precision_step: float = 0.03
    #: A random start has a smaller share of a direction than this, over the root of their number,
    #: one time in twelve. The next test, or the search itself, may still find that direction.
    lanczos_residual: float = 0.1
    #: A test takes about this much work, but no fewer and no more evaluations than these.
    lanczos_work: float = 4e8
    lanczos_evaluations: tuple[int, int] = (5, 40)
    #: Steps off a saddle, in units that would gain one half if the curvature held.
    saddle_steps: tuple[float, ...] = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003)
    #: Tests and steps alternate at most so often, until no parameter moves by this much.
    most_newton_steps: int = 8
    settled_step: float = 1e-3
    #: Where curvature is not clear, a finer rule that would move some parameter by this much is
    #: taken, if an evaluation with it is less than this work.
    ridge_step: float = 0.006
    ridge_work: float = 5e7


@dataclass(frozen=True)
class LatticeChoice:
    """Choosing and checking the rule of integration."""

    #: How far a finer rule may move the log-likelihood, for each thousand persons.
    tol: float = 0.1
    #: While an evaluation is this cheap, the rule is refined until its error is negligible.
    cheap_work: float = 4e6
    negligible_error: float = 0.0005
    #: An evaluation must take under half a minute, and its nodes must fit in memory.
    most_work: float = 3e10
    most_nodes: int = 400_000
    #: A table of answers by nodes past this size no longer fits in the processor's cache.
    cached_table: int = 150_000
    #: A rule is refined at most so many times at one point, and maximised anew so many times.
    most_refinements: int = 8
    most_remaximisations: int = 4
    #: A finer lattice is so much closer and wider, which about squares its error.
    refinement: tuple[float, float] = (0.75, 0.75)
    #: From four dimensions on, that spacing would take too many nodes.
    high_dimensional_refinement: float = 0.85
    #: Of a lattice's axes and radius, those with this share of the largest error are refined.
    refined_share: float = 0.3
    #: Spacings in posterior standard deviations: to tell optima apart, and to report one.
    search_spacing: float = 2.0
    final_spacing: float = 1.3
    #: Trial lattices measure the posteriors. The first has this spacing and, by dimension, at most
    #: so many nodes. Each is at most so many times closer than the last, as it sees no further.
    trial_spacing: float = 0.5
    trial_nodes: tuple[int, ...] = (150, 600, 1350, 1500)
    trial_step: float = 3.0
    #: They end with one that keeps this share of the spacing, and adds less than this radius.
    settled_spacing: float = 0.6
    settled_radius: float = 1.1
    #: Narrow posteriors often lie near the middle. A fine lattice may then thin out beyond one of
    #: these cores, in the prior's standard deviations.
    cores: tuple[float, ...] = (4.0, 3.2, 2.5, 2.0, 1.6)
    #: The prior itself needs this spacing and radius, and may lose this much of its mass.
    widest_spacing: float = 0.9
    least_radius: float = 4.5
    lost_mass: float = 5e-5
    #: The radius leaves so many posterior standard deviations beyond each person, in each segment
    #: to which they belong with this probability.
    margin: float = 3.0
    least_membership: float = 0.01
    #: By dimension, from one: the most nodes with which starts are compared, and their widest
    #: spacing. They leave out this much of the prior.
    search_lattices: tuple[tuple[float, float], ...] = (
        (120, 0.35),
        (400, 0.65),
        (600, 0.85),
        (1200, 1.0),
    )
    search_lost_mass: float = 1e-3
    #: In a prior's standard deviations: how far covariates may move it on a shared lattice, and
    #: the room that must remain beyond it.
    most_mean_shift: float = 5.0
    least_room: float = 3.5


@dataclass(frozen=True)
class AdaptiveQuadrature:
    """Nodes that follow each person's posterior."""

    #: Beyond so many dimensions, draws are cheaper than a lattice for each person, and then than
    #: any shared lattice: to compare starts, and to report an optimum.
    most_adaptive_dimensions: int = 3
    most_search_dimensions: int = 4
    most_shared_dimensions: int = 5
    #: A lattice's spacing, in posterior standard deviations, and the normal mass that it leaves
    #: out: to cover most of the way to an optimum, and the first to be checked.
    coarse_lattice: tuple[float, float] = (1.7, 2e-3)
    first_lattice: tuple[float, float] = (1.4, 2e-4)
    #: Adaptive lattices take many evaluations to place, and draws on rings often need refining, so
    #: they have to be so many times cheaper than shared nodes.
    handicap: float = 2.5
    #: Where one kind of rule fails, the other tends to need two refinements, and must save as much.
    switch_saving: float = 6.0
    #: Up to this work, shared nodes are taken for their smooth objective. Against draws they are
    #: worth more, as they are far more exact.
    least_adaptive_work: float = 2e7
    least_sampled_work: float = 2.5e8
    #: Posteriors leave their nodes behind, so a run between two adaptations is this short. The
    #: search gives up once so many runs in a row have gained nothing under new nodes.
    iterations: int = 6
    most_failures: int = 3
    #: Where nodes move at every step, so much of a gain is noise, and a line search gives up soon.
    noise: float = 0.005
    noisy_trials: int = 4
    #: A run that gives up while a Newton step would gain this much gets a new preconditioner.
    stalled_gain: float = 0.5
    #: Nodes that are held still serve for a gain of so much, and so much more for each person.
    #: Past it the posteriors have left them, or the search is exploiting the rule's error.
    still_gain: float = 3.0
    still_gain_per_person: float = 0.003
    #: Nodes are moved at most so many times, until their centre moves by less than so many
    #: standard deviations and the logarithm of their scale by less than this.
    most_adaptations: int = 15
    settled_move: float = 0.5
    settled_log_scale: float = 0.25
    #: Nodes that miss a posterior see no spread in it. So they keep a share of their old
    #: covariance, and widen by a share of the squared move.
    kept_covariance: float = 0.12
    move_covariance: float = 0.25


@dataclass(frozen=True)
class ImportanceSampling:
    """Draws about each person's posterior."""

    #: The fewest draws: to compare starts, and to report an optimum.
    search_draws: int = 16
    final_draws: int = 128
    #: So many times the draws halve the error at least. They check a rule, and give `llf`.
    checking_draws: int = 4
    most_draws: int = 16_384
    #: Persons' errors are independent, so the tolerance is this much times the root of their
    #: number. An estimate then errs by about this share of its standard error.
    tol: float = 0.1
    #: From this gradient on, the gains that remain are far above the noise of single precision.
    single_precision_tol: float = 5e-3
    #: Modes are found to this share of a standard deviation, so draws lie alike from any start.
    mode_tol: float = 0.02
    #: Distances can give a posterior two modes, or the shape of a ring. Up to so many dimensions,
    #: so many moves from the prior find such a posterior's mean and covariance. These replace
    #: Laplace's if they are so many times as wide, and at least this share of the draws count.
    most_ring_dimensions: int = 10
    ring_adaptations: int = 3
    ring_variance_ratio: float = 2.5
    least_effective_share: float = 0.1
    #: Moments need more draws than a mode does, even to compare starts.
    ring_search_draws: int = 64


@dataclass(frozen=True)
class Variational:
    """The search on a Gaussian approximation, under `(1 | person:object)`."""

    #: Starts are compared on no fewer persons than have so many answers.
    subsample_answers: int = 10_000
    #: So many draws average each person's gradient and Hessian.
    draws: int = 16
    #: Persons take at most so many Newton steps, until the typical one is this short, in standard
    #: deviations: during the search, and to place draws.
    most_newton_steps: int = 30
    search_tol: float = 1.0
    placing_tol: float = 0.15
    #: If the lower bound falls from one renewal to the next, some persons' steps overshoot. The
    #: tolerance is then so many times tighter, and after so many falls the draws take over.
    tightening: float = 3.0
    most_falls: int = 3
    #: A step is halved from then on if it undoes more than this share of the one before.
    overshoot: float = 0.5
    #: The approximation is renewed after so many iterations, and one more for so many done.
    iterations: int = 4
    growth: int = 3
    #: Its own bias is larger than what is left at this gradient, or after a run with this gain.
    tol: float = 0.05
    least_gain: float = 0.2
    #: The steps with draws start from no smaller a standard deviation than this.
    least_sd: float = 0.2
    #: Draws move an estimate by more than so many standard errors.
    final_tol: float = 0.04
    #: The test of a maximum takes so many evaluations.
    lanczos_evaluations: int = 6


@dataclass(frozen=True)
class BriefSearch:
    """The search that only shows whether a model can win a comparison."""

    #: It stops about so many standard errors from the optimum, or after so many iterations.
    tol: float = 0.2
    iterations: int = 40
    #: On a Gaussian approximation, it ends with a run that gains less than this.
    least_gain: float = 3.0


@dataclass(frozen=True)
class ObjectEffects:
    """The outer Laplace step of `(1 | object)`."""

    #: The mode and the standard deviations settle in about five iterations; a dimension on the
    #: verge of collapse needs far more.
    iterations: int = 60
    #: Each mode is found to so many standard errors, and they end at so small a relative change
    #: of each variance.
    tol: float = 1e-3
    change: float = 2e-3
    #: The determinant's gradient changes slowly, so it is renewed after so many standard errors.
    renewal: float = 0.3
    #: It is differenced over so many standard errors, along at most so many directions.
    reach: float = 0.3
    probes: int = 100
    #: A standard deviation has run away at so many times the spread of free objects: the first
    #: under the determinant's correction, and the second at the mode.
    corrected_growth: float = 3.0
    most_growth: float = 10.0


@dataclass(frozen=True)
class SearchPolicy:
    """The settings that `maxiter=`, `tol=`, `starts=` and `nodes=` leave to the package."""

    starts: Starting = Starting()
    subsample: Subsampling = Subsampling()
    screening: Screening = Screening()
    maximising: Maximising = Maximising()
    curvature: Preconditioning = Preconditioning()
    confirming: Confirming = Confirming()
    lattice: LatticeChoice = LatticeChoice()
    adaptive: AdaptiveQuadrature = AdaptiveQuadrature()
    sampling: ImportanceSampling = ImportanceSampling()
    variational: Variational = Variational()
    brief: BriefSearch = BriefSearch()
    object_effects: ObjectEffects = ObjectEffects()


POLICY = SearchPolicy()
