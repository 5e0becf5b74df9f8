"""The non-stoquasticity nu_p, by flip sets."""
