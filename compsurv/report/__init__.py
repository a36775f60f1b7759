"""Self-contained HTML pages: one for a ranking, and one for a fleet."""

from compsurv.report.fleet import write_group_report
from compsurv.report.product import write_report

__all__ = ["write_group_report", "write_report"]
