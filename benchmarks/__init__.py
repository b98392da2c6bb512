"""Measurements of mcsim's speed and memory. docs/benchmarks.md has the method and the present figures."""
