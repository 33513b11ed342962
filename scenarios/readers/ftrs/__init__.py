"""Files of FTRs, of bids for them and of hubs."""
