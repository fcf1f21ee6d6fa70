"""Robust beamforming at sea."""
