"""Collectors, which turn the live feeds into files in a folder that a monitor follows."""
