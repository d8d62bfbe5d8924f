"""Measurements of speed and of error rates, each beside a peer."""
