"""Choices from sets, with P(j from S) = exp(η_j) / Σ_S exp(η_k): Luce's rule."""
