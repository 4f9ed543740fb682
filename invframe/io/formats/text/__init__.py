"""Formats that are text, and the spreadsheets that stand in for them."""
