"""Making the solves of a plan: the driver, threads, Dask and the memory budget."""
