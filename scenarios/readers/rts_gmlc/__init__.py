"""The RTS-GMLC test system, in the folders in which NREL publishes it."""
