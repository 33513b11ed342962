"""Who pays whom: the hourly settlement, the month's books, and their closing by a funding rule."""
