"""The built-in ansätze."""

import stoqify

from .brickwall import Brickwall
from .clifford import Clifford
from .onsite import Onsite

ANSATZE: dict[str, type[stoqify.Ansatz]] = {"onsite": Onsite, "clifford": Clifford, "brickwall": Brickwall}
