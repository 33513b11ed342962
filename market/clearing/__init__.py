"""Commitment, dispatch and prices on given topologies."""
