"""The runner: from a model and components to the best gates."""
