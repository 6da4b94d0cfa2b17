"""Ratings, and the distributions of their latent disutilities."""
