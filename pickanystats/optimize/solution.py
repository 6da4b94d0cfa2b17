"""What a search hands on."""

from dataclasses import dataclass

from pickanystats.arrays import Floats
from pickanystats.inference.separation import Separation
from pickanystats.integrate.rules import Rule
from pickanystats.optimize.plan import Plan


@dataclass(frozen=True)
class Solution:
    """The best optimum, and how it was found.

    `rule` is the rule that was maximised. If it came from a `plan`, a finer rule checked it
    and differed by `integration_error`; `llf`, and `objective` with the penalty, use that one.
    `recurred` of the `starts` ended at this optimum.
    """

    theta: Floats
    rule: Rule
    plan: Plan | None
    llf: float
    objective: float
    integration_error: float
    converged: bool
    iterations: int
    starts: int
    recurred: int
    separation: Separation

    @property
    def fine_rule(self) -> Rule:
        """The most exact rule at hand."""
        return self.plan.checking_rule(self.rule) if self.plan else self.rule
