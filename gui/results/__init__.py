"""The right side of the window: figures, plots, tables and notes."""
