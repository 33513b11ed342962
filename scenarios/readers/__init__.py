"""Readers for the files that users bring, and writers for our own tables."""
