"""Log-likelihoods and their gradients, on plain arrays."""
