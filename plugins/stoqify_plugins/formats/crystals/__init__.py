"""Models from crystals: a CIF with named couplings, or the couplings that TB2J computed."""
