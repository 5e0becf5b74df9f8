"""What a plugin implements, and the catalog that finds it."""
