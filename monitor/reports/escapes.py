"""Outside text, made safe for a terminal, a log or a page."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Escapes whatever would move a terminal's cursor or forge a line of the log."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
