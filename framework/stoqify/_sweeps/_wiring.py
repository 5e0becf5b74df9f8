from .running import sweep
from .stored import Sweep

__all__ = ["Sweep", "sweep"]
