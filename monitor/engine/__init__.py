"""The one pipeline from a source's events to a snapshot, with the estimators that it keeps in step."""
