"""The interior-point method for the relaxation."""
