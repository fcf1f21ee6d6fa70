"""Internal: geometry, propagation, arrays and random draws. Knows no solver."""
