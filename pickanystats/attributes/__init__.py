"""Analyses of three-way picks that need no model."""
