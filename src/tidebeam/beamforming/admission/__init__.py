"""The search behind `admit`."""
