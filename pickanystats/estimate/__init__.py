"""From an objective to an identified optimum and its covariance, on plain arrays."""
