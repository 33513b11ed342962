"""Ways to reach a plan's gap sooner. They bear on speed alone, so a reader may skip them."""
