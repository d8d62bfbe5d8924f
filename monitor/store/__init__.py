"""What has been read, in SQLite, and the rules by which its readings merge."""

from monitor.store.store import Store

__all__ = ["Store"]
