"""The pieces of a study, one model for each kind."""
