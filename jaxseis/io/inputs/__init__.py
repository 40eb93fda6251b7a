"""Input files in TOML."""
