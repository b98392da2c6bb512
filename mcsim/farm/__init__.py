"""Where tasks run: in this process, or on dask workers that are local, in batch jobs, or already there."""
