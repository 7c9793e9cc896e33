"""Many fits at once: on the cores, on a Dask cluster, or on any executor."""
