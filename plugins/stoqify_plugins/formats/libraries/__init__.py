"""Other libraries' operators. None of the libraries is imported until one of its objects is read or written."""
