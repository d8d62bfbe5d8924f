"""Precursor: does the risk of an incident depend on the traffic just before it?

The public library is `monitor.stats`. Every other module serves the `precursor` command and may change.
"""

__all__ = ["__version__"]

__version__ = "0.1.0"
