"""Puts the studies' views together as JSON, tables, metrics, terminal text and pages."""
