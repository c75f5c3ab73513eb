"""Importing measured traffic."""
