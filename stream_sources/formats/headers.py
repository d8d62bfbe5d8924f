"""Only for `kafka/`, which has yet to import this from `header.py`."""

from stream_sources.formats.header import variable_name as variable_name
