"""One family for each kind of answer. It owns all that depends on that kind."""
