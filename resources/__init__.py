"""The icon, example studies and help pages."""
