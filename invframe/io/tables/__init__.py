"""Tables: reading their columns from any format, and telling what the columns mean."""
