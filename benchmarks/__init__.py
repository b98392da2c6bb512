"""Measurements of mcsim's speed and memory. docs/performance.md has the method and the present figures."""
