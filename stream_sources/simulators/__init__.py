"""Simulated data: a road, and the models of the paper."""
