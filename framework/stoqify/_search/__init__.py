"""The runner: from a model, an ansatz, a measure and an optimizer to a result."""
