"""Readers for the files that users bring, and writers for our own tables."""

from scenarios.readers.ftrs import read_ftrs, write_ftrs
from scenarios.readers.native.writer import write_case

__all__ = ["read_ftrs", "write_case", "write_ftrs"]
