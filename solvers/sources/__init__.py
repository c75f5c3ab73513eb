"""Arrival processes and their descriptors."""
