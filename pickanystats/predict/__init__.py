"""Predictions, shares and simulations from a fit."""
