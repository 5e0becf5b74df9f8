"""The one data model: terms, Hamiltonians and the operations between them."""
