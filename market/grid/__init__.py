"""The lossless DC grid: its arrays, its factors under each topology, and its limits as rows."""
