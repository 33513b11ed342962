"""Tables and time series as people save them. Every reader of CSV or xlsx goes through here."""
