"""What a run returns, how it is stored, and how it is shown."""
