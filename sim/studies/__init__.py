"""Running a study: its replications, the dispatch that arms share, and the Dask cluster."""
