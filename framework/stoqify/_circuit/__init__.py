"""Changes of basis: where the gates act, which values they take, and the compiled rotation."""
