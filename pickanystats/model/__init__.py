"""The linear predictor, the population and their parameters, on plain arrays."""
