from .outcome import Sample
from .sampling import sample

__all__ = ["Sample", "sample"]
