from stoqify_registry import Component


class Optimizer(Component):
    pass
