"""Files, Kafka and simulators, turned into readings, incidents and coverage. Nothing here is public."""

__all__: list[str] = []
