"""The run folder's tables and what is read from them."""
