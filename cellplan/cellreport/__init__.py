"""The HTML report and the workbook, made from a plan's tables alone."""
