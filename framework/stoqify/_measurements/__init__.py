"""Measured curves, from the files of magnetometers and from tables."""
