"""A model that contains another cannot fit worse, unless its search stopped at a local optimum."""

from pickanystats.errors import ConvergenceWarning, warn
from pickanystats.fitted.fit import Fit

#: A smaller loss of log-likelihood can come from the search's tolerance, and changes no choice.
_LEAST_LOSS = 0.5


def warn_if_worse(larger: Fit, smaller: Fit) -> None:
    """Warn if the `larger` of two nested models has the lower likelihood.

    The penalty can cost a larger model some likelihood, so the penalised one must be lower too.
    """
    large, small = larger.solution, smaller.solution
    allowed = _LEAST_LOSS + large.integration_error + small.integration_error
    if min(small.llf - large.llf, small.objective - large.objective) > allowed:
        warn(
            f"{str(larger.problem.formula)!r} fits worse than {str(smaller.problem.formula)!r}, "
            f"which it contains (log-likelihood {large.llf:.2f} against {small.llf:.2f}). Its "
            "search stopped at a local optimum. Refit it with more starts=.",
            ConvergenceWarning,
        )
