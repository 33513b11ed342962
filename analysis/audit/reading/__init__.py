"""A run folder as the arrays that the checks work on."""
