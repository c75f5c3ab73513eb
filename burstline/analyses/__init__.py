"""The kinds of analysis, one model for each."""
