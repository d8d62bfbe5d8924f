"""Kafka as a source, and the publisher that feeds it from files."""
