"""Internal: from users' files to tables and arrays."""
