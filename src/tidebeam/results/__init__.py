"""Internal: the NetCDF format and its store."""
