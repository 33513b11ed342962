"""MATPOWER case files: the MATLAB that they are written in, and what their tables mean."""
