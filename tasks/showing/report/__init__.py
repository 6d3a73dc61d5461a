"""A trade day as one HTML file."""

from tasks.showing.report.page import report_path, reports_folder, write_report

__all__ = ["report_path", "reports_folder", "write_report"]
