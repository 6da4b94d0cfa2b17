"""From text and options to a specification. Only this stage knows patsy."""
