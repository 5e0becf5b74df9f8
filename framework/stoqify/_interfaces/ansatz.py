from stoqify_registry import Component


class Ansatz(Component):
    pass
