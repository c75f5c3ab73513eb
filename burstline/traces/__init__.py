"""Measured traffic: reading captures and tables, counting them in slots, and fitting a study to them."""
