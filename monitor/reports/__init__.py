"""A snapshot as JSON, a table, CSV, metrics and pages."""
