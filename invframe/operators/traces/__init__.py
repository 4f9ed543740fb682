"""Processing of traces: filters, windows, wavelets and source estimates."""
