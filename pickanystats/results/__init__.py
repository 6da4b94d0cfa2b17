"""The fitted model, with labels."""
