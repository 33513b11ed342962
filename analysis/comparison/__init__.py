"""Two runs side by side. They are called A and B, and a difference is B less A."""
