"""`stoqify.thermo` and its curves. Here the laboratory's units come in, and go out."""
