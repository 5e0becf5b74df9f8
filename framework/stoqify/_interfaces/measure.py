from stoqify_registry import Component


class Measure(Component):
    pass
