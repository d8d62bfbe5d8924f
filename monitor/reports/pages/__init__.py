"""The report and the status page, from the same templates.

Only `canvas` and the studies' plots need matplotlib. The service never imports them: its plot process does.
"""

from monitor.reports.pages.report import write_report
from monitor.reports.pages.status import StatusPages

__all__ = ["StatusPages", "write_report"]
