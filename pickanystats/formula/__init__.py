"""From a formula and a Dataset to a specification and a design. Only this stage knows patsy."""
