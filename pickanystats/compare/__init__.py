"""Tests and choices between models."""
