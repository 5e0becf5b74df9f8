"""The command line, with a model and a measure that exist only in this script.

Files in the working folder steer the model: `hold` stops it at draw 5, and `crash` kills its process at draw 8.
"""

import os
import time
from pathlib import Path

import stoqify
from stoqify._cli import main


class Drawn(stoqify.Model):
    draw: int = 0

    def hamiltonian(self) -> stoqify.Hamiltonian:
        if self.draw == 5 and Path("hold").exists():
            Path("pid").write_text(str(os.getpid()))
            Path("pid").replace("held")
            while Path("hold").exists():
                time.sleep(0.02)
        if self.draw == 8 and Path("crash").exists():
            os._exit(9)
        return stoqify.model("random", d=2, seed=self.draw)


class DoubledNu(stoqify.Measure):
    def value(self, h):
        return 2 * stoqify.nu(h)

    def kernel(self, h):
        from stoqify.toolkit import Kernel, Penalty

        single = Penalty("hinge").kernel(h)

        def doubled(entries, gradient):
            value = single(entries, gradient)
            gradient *= 2
            return 2 * value

        return Kernel.of(doubled, single.work)

    def strategy(self, h, system, gradient):
        return stoqify.Strategy(routes=[[stoqify.Stage(self, steps=5)]])


if __name__ == "__main__":
    stoqify.register("model", "drawn", Drawn)
    stoqify.register("measure", "doubled-nu", DoubledNu)
    main()
