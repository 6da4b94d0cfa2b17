"""Each person's likelihood, integrated over what is random in them."""
