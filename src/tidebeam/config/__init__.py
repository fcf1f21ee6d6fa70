"""Internal: the configuration schema, and its composition from YAML files and overrides."""
