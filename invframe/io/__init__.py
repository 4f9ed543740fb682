"""The data parts, and the file formats beneath them."""
