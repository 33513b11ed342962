"""The independent system operator: it runs the grid (`dispatcher`) and keeps the books (`treasurer`)."""
