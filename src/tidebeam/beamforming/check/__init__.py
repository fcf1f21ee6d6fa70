"""The exact worst-case check. It sees beams only, and knows nothing of the solver that made them."""
