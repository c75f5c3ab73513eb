"""Markov chain engines shared by all queues."""
