"""What a search returns, how it is stored, and how it is shown."""
