"""What a user describes: scenarios, cases and random draws."""
