"""A folding process: `python fold_worker.py ENGINE CELSIUS [wobble]`.

It writes the engine's name and version, then answers each line of sequences with a line of
their minimum free energies in kcal/mol. It ends when its input does, so it never outlives its
parent, and it imports nothing of mgctools, so it starts quickly.
"""

import os
import signal
import sys
from collections.abc import Callable

Engine = tuple[str, Callable[[str], float]]


def _nupack(celsius: float) -> Engine:
    import nupack

    model = nupack.Model(material="dna", celsius=celsius)
    name = f"NUPACK-{getattr(nupack, '__version__', 'unknown')}"
    return name, lambda sequence: nupack.mfe(strands=[sequence], model=model)[0].energy


def _viennarna(celsius: float, wobble: bool) -> Engine:
    import RNA

    RNA.params_load_DNA_Mathews2004()  # before RNA.md(), or it folds as RNA
    model = RNA.md()
    model.temperature = celsius
    model.noGU = int(not wobble)  # NUPACK's DNA model has no G-T pairs
    name = f"ViennaRNA-{RNA.__version__}"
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
