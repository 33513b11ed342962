"""PSS/E RAW files, in which ISOs hand out their network models."""
