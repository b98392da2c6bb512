"""A synthetic Europe, written as a case folder to run and to edit."""

from mcsim.case.example.writer import write_example

__all__ = ["write_example"]
