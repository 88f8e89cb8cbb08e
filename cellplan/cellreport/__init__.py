"""The HTML report and the workbook, made from a plan's tables alone."""

from cellplan.cellreport.page import html_report

__all__ = ["html_report"]
