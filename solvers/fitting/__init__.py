"""Sources fitted to measured traffic."""
