"""The matrix editor and the phase diagram."""
