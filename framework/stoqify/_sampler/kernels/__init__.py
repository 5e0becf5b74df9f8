"""The compiled updates and measurements. Importing one of these modules imports numba."""
