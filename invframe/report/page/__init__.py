"""report.html: all the evidence of a run on one page."""
