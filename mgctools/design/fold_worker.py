"""A folding process: `python fold_worker.py ENGINE CELSIUS [wobble]`.

It writes the engine's name with its version, and its parameter set. Then it answers each line of
sequences with a line of their minimum free energies in kcal/mol. It ends when its input does, so
it never outlives its parent, and it imports nothing of mgctools, so it starts quickly.
"""

import os
import re
import signal
import sys
from collections.abc import Callable

Engine = tuple[str, Callable[[str], float]]


def _nupack(celsius: float) -> Engine:
    import nupack

    if hasattr(nupack, "config"):
        nupack.config.threads = 1  # It would take every core, and each has a worker already.
    version = getattr(nupack, "__version__", "unknown")
    # From 4.0.2, "dna" stands for revised parameters. Asking by name keeps the record true.
    revised = [int(number) for number in re.findall(r"\d+", version)] >= [4, 0, 2]
    model = nupack.Model(material="dna04.2" if revised else "dna", celsius=celsius)
    name = f"NUPACK-{version} {'dna04.2' if revised else 'dna04.1'}"
    return name, lambda sequence: nupack.mfe(strands=[sequence], model=model)[0].energy


def _viennarna(celsius: float, wobble: bool) -> Engine:
    import RNA

    RNA.params_load_DNA_Mathews2004()  # before RNA.md(), or it folds as RNA
    model = RNA.md()
    model.temperature = celsius
    model.noGU = int(not wobble)  # NUPACK's DNA model has no G-T pairs
    name = f"ViennaRNA-{RNA.__version__} dna_mathews2004"
    return name, lambda sequence: RNA.fold_compound(sequence, model).mfe()[1]


def _serve(engine: str, celsius: float, wobble: bool) -> None:
    for name in ("SIGINT", "SIGPIPE"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    # Whatever an engine prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    name, fold = _nupack(celsius) if engine == "nupack" else _viennarna(celsius, wobble)
    print(name, file=answers)
    for line in sys.stdin:
        print(*(float(fold(sequence)) for sequence in line.split()), file=answers)


if __name__ == "__main__":
    _serve(sys.argv[1], float(sys.argv[2]), "wobble" in sys.argv[3:])
