"""The one pipeline from a source's events to a snapshot, and the runner that serves every study."""
