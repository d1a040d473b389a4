"""Getting work done on threads, on process pools and on a Dask cluster."""
