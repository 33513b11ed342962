"""Physics, optimisation and money, as functions of typed data."""
