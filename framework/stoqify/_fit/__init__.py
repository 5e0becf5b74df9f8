"""`stoqify.fit`: couplings from measured curves."""
