"""The market's participants and the strategies by which they decide."""
