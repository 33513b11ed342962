"""Financial transmission rights: their targets, their feasibility test and their auction."""
