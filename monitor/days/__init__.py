"""A day of some links as the studies read it, and the rules by which days close."""

# Raise it when a change in this package or in `store.merge` moves a digit. All studies are then redone.
VERSION = 2
