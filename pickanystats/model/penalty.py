"""The ridge that keeps every parameter finite.

It is zero at the values that a smaller model implies, so a larger model's penalised optimum is
never the worse.
"""

from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters, zero_gradient


class Penalty:
    """λ times the sum of the blocks' ridges, and their priors."""

    def __init__(self, layout: Layout, strength: float) -> None:
        self.strength = strength
        self.ridges = [(b.name, b.ridge) for b in layout.blocks if b.ridge and strength]
        self.priors = [(block.name, block.prior) for block in layout.blocks if block.prior]
        self.unit = next((block.name for block in layout.blocks if block.is_unit), None)

    def __call__(self, parameters: Parameters, gradient: Parameters) -> float:
        """Return the penalty, and subtract its derivative from `gradient`."""
        total = self.of_ridges(parameters, gradient)
        for name, prior in self.priors:
            value, derivative = prior(parameters[name])
            total += value
            gradient[name] -= derivative
        return total

    def of_ridges(self, parameters: Parameters, gradient: Parameters | None = None) -> float:
        """Return the penalty without the priors, and subtract its derivative likewise."""
        gradient = zero_gradient(parameters) if gradient is None else gradient
        total, unit = 0.0, float(parameters[self.unit].mean()) if self.unit else 1.0
        for name, ridge in self.ridges:
            value, derivative = ridge(parameters[name])
            strength = self.strength / unit if ridge.lengths else self.strength
            total += strength * value
            gradient[name] -= strength * derivative
            if ridge.lengths and self.unit:
                gradient[self.unit] += strength * value / parameters[self.unit].sum()
        return total
