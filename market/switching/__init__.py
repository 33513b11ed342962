"""Which lines to open: by a fast search, or proven by a MILP or by Benders decomposition."""
