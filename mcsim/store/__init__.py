"""The run folder and its zarr store."""
