"""LD and WCPO on the engine. docs/designs.md has the derivations."""
