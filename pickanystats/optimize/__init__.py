"""The search for the best optimum, on plain arrays."""
