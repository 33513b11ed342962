"""Readers for the files that users bring, and writers for our own tables."""

from scenarios.readers.ftrs.hubs import read_hubs, write_hubs
from scenarios.readers.ftrs.reader import read_bids, read_ftrs, write_bids, write_ftrs
from scenarios.readers.native.writer import write_case

__all__ = [
    "read_bids",
    "read_ftrs",
    "read_hubs",
    "write_bids",
    "write_case",
    "write_ftrs",
    "write_hubs",
]
