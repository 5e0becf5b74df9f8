from stoqify_registry import Component


class Format(Component):
    pass
