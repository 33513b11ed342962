"""DC physics, written once: PTDF and LODF rows, connectivity, and which limits a flow breaks."""
