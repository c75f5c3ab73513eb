"""What can be plotted for an analysis, described without Qt."""
