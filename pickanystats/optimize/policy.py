"""Every tolerance, budget and switch of the search, each with its reason.

A slope is measured in preconditioned coordinates, where it is about the distance to the maximum
in standard errors. A gain is in units of the log-likelihood. Work is in nanoseconds for one pass
over the data, as `Plan.work` predicts it: no choice ever depends on a clock.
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
    if_multimodal: int = 8
    if_joint: int = 10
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

    #: Enough answer patterns to rank optima: so many in all and for each free number, and twice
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
    #: The slope at which an end can be compared; a coarse rule itself errs by more than that.
    tol: float = 0.02
    coarse_tol: float = 0.06
    #: A subsample's optimum is off in any case, so the slope grows with this power of its weights.
    subsample_tol_power: float = 0.75
    #: Every start gets so many iterations: fewer in a joint fit, or if the rule cannot rank ends.
    iterations: int = 70
    short_iterations: int = 42
    #: Only a share of the best go on, but at least so many, and all within a gain of the best.
    continued_share: float = 0.25
    least_continued: int = 3
    continued_within: float = 2.0
    #: Ends are valued with a lattice so much closer and wider, of at most so many times the nodes.
    valuation_refinement: tuple[float, float] = (0.6, 0.5)
    valuation_growth: float = 5.0
    #: Two ends are one optimum if their values all but agree, or if the squared differences of
    #: their persons' log-likelihoods, about the squared distance in standard errors, are small.
    #: A coarse rule, or a person of a joint fit who changes sides, adds to it for each person.
    equal_values: float = 0.01
    same_distance: float = 0.5
    same_distance_per_person: float = 0.005
    #: Values this close count as one optimum. Under adaptive quadrature they are compared a few
    #: tenths short of the maximum.
    same_value: float = 0.1
    same_adaptive_value: float = 0.5
    #: So many optima are compared again on all the data, at this slope, if they are within the
    #: coarse rule's error for each person of the best.
    most_candidates: int = 3
    candidate_tol: float = 0.01
    coarse_error_per_person: float = 0.0005


@dataclass(frozen=True)
class Maximising:
    """Local maximisation."""

    #: Sound fits take tens or hundreds of iterations, so this only stops those that run off.
    maxiter: int = 2000
    #: The final slope grows with the answer patterns and the work, as precision there costs most.
    tol_per_person: float = 1e-6
    tol_per_work: float = 2e-11
    tol_range: tuple[float, float] = (1e-5, 5e-3)
    #: So many answers cost as much as one more person.
    answers_per_person: int = 20
    #: A refit stops this near its optimum: far less than bootstrap draws differ.
    refit_tol: float = 0.01
    #: A line search that stalls has still arrived if a Newton step would gain less than this.
    negligible_gain: float = 1e-4
    #: A line search tries so many steps.
    trials: int = 20
    #: L-BFGS keeps so many steps, or fewer from so many free numbers on, where they cost more.
    memory: int = 30
    short_memory: int = 12
    many_parameters: int = 500
    #: The preconditioner is renewed after so many iterations. Persons' own curvatures change fast
    #: at first, so in a joint fit the runs start short and double.
    restart_iterations: int = 150
    first_joint_iterations: int = 14
    #: A whole run that gains less is checked for separation; one that gains nothing is the last.
    slow_gain: float = 0.05
    no_gain: float = 1e-9


@dataclass(frozen=True)
class Preconditioning:
    """The estimate of the curvature that preconditions a maximisation."""

    #: Up to so many free numbers, the whole Hessian is decomposed.
    most_eigenvalues: int = 700
    #: Or up to so many, where it takes a pass for each.
    most_differenced: int = 100
    #: It has to cost less than so many passes with the final rule, or less than this work.
    hessian_evaluations: int = 10
    cheap_hessian: float = 5e7
    #: Away from the maximum, or by a coarse rule, smaller eigenvalues than this are not trusted.
    least_eigenvalue: float = 0.01
    #: The curvature comes from the subsample, or from this share of all persons if that is more.
    share_of_persons: float = 0.1
    #: No number's curvature counts as less than this share of the median.
    median_floor: float = 1e-4
    #: A person's or object's curvature changes as it moves, so it borrows a share of the mean.
    borrowed_curvature: float = 0.1
    #: A parameter with no more numbers than this is probed in one block with the other small ones.
    small_block: int = 6
    #: Up to so many free numbers, a dense product is faster than a sparse one.
    most_dense: int = 150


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
    #: A test takes about this much work, but no fewer and no more passes than these.
    lanczos_work: float = 4e8
    lanczos_evaluations: tuple[int, int] = (5, 40)
    #: Steps off a saddle, in units that would gain one half if the curvature held.
    saddle_steps: tuple[float, ...] = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003)
    #: Tests and steps alternate at most so often, until no free number moves by this much.
    most_newton_steps: int = 8
    settled_step: float = 1e-3
    #: Where curvature is not clear, a finer rule that would move some free number by this much
    #: is taken, if a pass with it is less than this work.
    ridge_step: float = 0.006
    ridge_work: float = 5e7


@dataclass(frozen=True)
class LatticeChoice:
    """Choosing and checking the rule of integration."""

    #: How far a finer rule may move the log-likelihood, for each thousand persons.
    tol: float = 0.1
    #: While a pass is this cheap, the rule is refined until its error is negligible.
    cheap_work: float = 4e6
    negligible_error: float = 0.0005
    #: A pass must take under half a minute, and its nodes must fit in memory.
    most_work: float = 3e10
    most_nodes: int = 400_000
    #: A rule is refined at most so many times at one point, and maximised anew so many times.
    most_refinements: int = 8
    most_remaximisations: int = 4
    #: A rule is checked about once in so many passes.
    evaluations_per_check: int = 10
    #: A finer lattice is so much closer and wider, which about squares its error.
    refinement: tuple[float, float] = (0.75, 0.75)
    #: Of a cheap lattice's axes and radius, those with this share of the largest error are refined.
    refined_share: float = 0.3
    #: Half a step is enough for a costly lattice that errs by less than so many tolerances.
    half_step_excess: float = 8.0
    #: From four dimensions on, that spacing would take too many nodes.
    high_dimensional_refinement: float = 0.85
    #: Spacings in posterior standard deviations: to tell optima apart, and to report one.
    search_spacing: float = 2.0
    final_spacing: float = 1.3
    #: Narrow posteriors often lie near the middle. A fine lattice may then thin out beyond one of
    #: these cores, in the prior's deviations, if that leaves no more than this share of its nodes.
    cores: tuple[float, ...] = (4.0, 3.2, 2.5, 2.0, 1.6)
    thinned_share: float = 0.6
    #: The prior itself needs this spacing and radius, however wide the posteriors are.
    widest_spacing: float = 0.9
    least_radius: float = 4.5
    #: It leaves out no more of the prior than this.
    lost_mass: float = 5e-5
    #: Radii leave so many posterior deviations beyond each person: to compare, and to report.
    search_margin: float = 1.0
    final_margin: float = 3.0
    #: By dimension, from one: the most nodes with which starts are compared, and their widest
    #: spacing. They leave out this much of the prior, and reach no further than this radius.
    search_lattices: tuple[tuple[float, float], ...] = (
        (120, 0.35),
        (400, 0.65),
        (600, 0.85),
        (1200, 1.0),
    )
    search_lost_mass: float = 1e-3
    search_radius: float = 7.0
    #: A table of answers by nodes past this size no longer fits in the processor's cache.
    cached_table: int = 150_000
    #: A search lattice shrinks to fit there, but to no less than this share of its nodes.
    least_cached_share: float = 0.2
    #: Trial lattices measure the posteriors. The first has this spacing and, by dimension, at most
    #: so many nodes. Each is at most so many times closer than the last, as it sees no further.
    trial_spacing: float = 0.5
    trial_nodes: tuple[int, ...] = (150, 600, 1350, 1500)
    trial_step: float = 3.0
    #: So many are tried, until one keeps this share of the spacing and adds less than this radius.
    most_trials: int = 4
    settled_spacing: float = 0.6
    settled_radius: float = 1.1
    #: A lattice widens by at most this factor, for those with this chance of being in a segment.
    most_widening: float = 2.0
    least_membership: float = 0.01
    #: A lattice so many times wider than the posteriors ask for cannot rank optima.
    too_coarse: float = 1.4
    #: Nor can one whose best end errs by this much for each person. If it is too high by the
    #: larger amount, the search has drawn the persons onto the nodes.
    too_coarse_error: float = 0.02
    drawn_error: float = 0.1
    #: In a prior's deviations: how far covariates may move it on a shared lattice, and the room
    #: that must remain beyond it.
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
    #: An adaptive lattice's spacing, in posterior deviations, and the normal mass that it leaves
    #: out: to cover most of the way to an optimum, and the first to be checked.
    coarse_lattice: tuple[float, float] = (1.7, 2e-3)
    first_lattice: tuple[float, float] = (1.4, 2e-4)
    #: Adaptive lattices take many passes to place, and draws on rings often need refining, so they
    #: have to be so many times cheaper than shared nodes.
    handicap: float = 2.5
    #: Where one kind of rule fails, the other tends to need two refinements, and must save as much.
    switch_saving: float = 6.0
    #: Up to this work, shared nodes are taken for their smooth objective. Against draws they are
    #: worth more, as they are far more exact.
    least_adaptive_work: float = 2e7
    least_sampled_work: float = 2.5e8
    #: Posteriors leave their nodes behind, so runs between two adaptations are rough and short.
    #: They grow by one for so many iterations done, as the steps shrink.
    tol: float = 0.05
    iterations: int = 4
    growth: int = 4
    most_iterations: int = 15
    #: Where nodes move at every step, so much of a gain is noise, and a line search gives up soon.
    noise: float = 0.005
    noisy_trials: int = 4
    #: A run that gives up while a Newton step would gain this much gets a new preconditioner.
    stalled_gain: float = 0.5
    #: Every run updates the preconditioner, which is renewed after so many iterations.
    restart_iterations: int = 60
    #: The approach ends with a run that gains less than this, or once so many in a row have
    #: gained nothing under new nodes.
    least_gain: float = 0.05
    most_failures: int = 3
    #: A few nodes get so many iterations to cover most of the way to the best optimum.
    approach_iterations: int = 300
    #: Nodes that are held still serve for a gain of so much, and so much more for each person.
    #: Past it the posteriors have left them, or the search is exploiting the rule's error.
    still_gain: float = 3.0
    still_gain_per_person: float = 0.003
    #: Unless new nodes confirm this share of such a gain, the rule is to blame, and is refined.
    confirmed_share: float = 0.3
    #: Nodes are moved at most so many times, until their centre moves by less than so many
    #: deviations and the logarithm of their scale by less than this.
    most_adaptations: int = 15
    settled_move: float = 0.5
    settled_log_scale: float = 0.25
    #: Between two rough runs, so many moves keep up with the posteriors.
    coarse_adaptations: int = 3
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
    #: From this slope on, the gains that remain are far above the noise of single precision.
    single_precision_tol: float = 5e-3
    #: Modes are found to this share of a deviation, so that draws lie alike from any start.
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
    placing_tol: float = 0.3
    #: A step is halved from then on if it undoes more than this share of the one before.
    overshoot: float = 0.5
    #: The approximation is renewed after so many iterations, and one more for so many done.
    iterations: int = 4
    growth: int = 3
    #: Its own bias is larger than what is left at this slope, or after a run with this gain.
    tol: float = 0.05
    least_gain: float = 0.2
    #: The steps with draws start from no smaller a standard deviation than this.
    least_sd: float = 0.2
    #: Draws move an estimate by more than so many standard errors.
    final_tol: float = 0.02
    #: The test of a maximum takes so many evaluations.
    lanczos_evaluations: int = 6


@dataclass(frozen=True)
class ObjectEffects:
    """The outer Laplace step of `(1 | object)`."""

    #: The mode and the deviations settle in about five turns; a dimension on the verge of collapse
    #: needs far more.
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
    object_effects: ObjectEffects = ObjectEffects()


POLICY = SearchPolicy()
