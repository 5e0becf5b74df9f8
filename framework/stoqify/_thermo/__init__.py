"""A solver at work on a grid of models, fields, sizes and temperatures. It knows no kelvin."""
