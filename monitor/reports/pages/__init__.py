"""The report and the status page, from the same templates.

Only `draw`, `canvas`, `date_axis` and the `*_plots` modules need matplotlib. The service never imports
them: its worker process does.
"""

from monitor.reports.pages.report import write_report
from monitor.reports.pages.status import StatusPages

__all__ = ["StatusPages", "write_report"]
