"""Drawing a `Plot` on the screen and into files."""
