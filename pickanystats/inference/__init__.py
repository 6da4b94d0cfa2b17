"""Identification, rank and covariance, on plain arrays."""
