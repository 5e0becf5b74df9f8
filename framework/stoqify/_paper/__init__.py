"""The numerical figures of Hangleiter, Roth, Nagaj and Eisert, "Easing the Monte Carlo sign problem"."""
