"""File formats, one a file, and the data parts that read them."""
