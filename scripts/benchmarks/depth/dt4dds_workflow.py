"""The low- and high-fidelity workflows of dt4dds. Run by a Python that has it, never imported.

    python dt4dds_workflow.py low|high POOL.txt SEED PHYSICAL_REDUNDANCY DEPTH FOLDER

Writes R1.fq.gz and R2.fq.gz, in random order, to FOLDER. The pool as it is after synthesis and the
first PCR depends on neither number, and is kept beside POOL.txt for later calls.
"""

import pickle
import random
import sys
from pathlib import Path

import dt4dds
from dt4dds.datastructures import SeqPool
from dt4dds.processes import PCR, ArraySynthesis, SBSSequencing
from dt4dds.properties import AmplificationEfficiency
from dt4dds.settings import defaults

PRIMERS = ["ACACGACGCTCTTCCGATCT", "AGACGTGTGCTCTTCCGATCT"]
ADAPTERS = [
    "AATGATACGGCGACCACCGAGATCTACACTCTTTCCCTACACGACGCTCTTCCGATCT",
    "CAAGCAGAAGACGGCATACGAGATCGTGATGTGACTGGAGTTCAGACGTGTGCTCTTCCGATCT",
]
COPIES_SYNTHESISED = 1000
HIGH_FIDELITY = sys.argv[1:2] == ["high"]


def set_seed(seed: int) -> None:
    """dt4dds draws from two generators."""
    dt4dds.config.set_random_seed(seed)
    random.seed(seed)


def amplify(pool: SeqPool, primers: list[str], cycles: int, microlitres: int) -> SeqPool:
    pool.volume = microlitres
    settings = (defaults.PCR_Q5 if HIGH_FIDELITY else defaults.PCR_Taq)(
        primers=primers,
        template_volume=microlitres,
        volume=20,
        efficiency_mean=0.95,
        n_cycles=cycles,
    )
    return PCR(settings).process(pool)


def synthesise(oligos: list[str]) -> SeqPool:
    electrochemical = defaults.ArraySynthesis_CustomArray(
        oligo_distribution_params={"mean": 0, "sigma": 0.94},
        deletion_length_bias=None,
        deletion_read_bias=None,
    )
    array = ArraySynthesis(defaults.ArraySynthesis_Twist() if HIGH_FIDELITY else electrochemical)
    array.process(oligos)
    pool = array.sample_by_counts(COPIES_SYNTHESISED * len(oligos))
    return amplify(dt4dds.generators.attach_primers_to_pool(pool, *PRIMERS), PRIMERS, 15, 1)


def main(source: Path, seed: int, redundancy: float, depth: float, folder: Path) -> None:
    dt4dds.properties.set_property_settings(
        defaults.SequenceProperties(
            efficiency_distribution="normal", efficiency_params={"loc": 1.0, "scale": 0.0051}
        )
    )
    oligos, stock = source.read_text().split(), source.with_suffix(".pickle")
    if not stock.exists():
        set_seed(2 * seed)
        # A sequence keeps its efficiency from one PCR to the next.
        state = synthesise(oligos), AmplificationEfficiency._efficiency_cache
        draft = stock.with_suffix(".draft")
        draft.write_bytes(pickle.dumps(state))
        draft.replace(stock)
    pool, AmplificationEfficiency._efficiency_cache = pickle.loads(stock.read_bytes())

    set_seed(2 * seed + 1)
    pool = amplify(pool.sample_by_counts(round(redundancy * len(oligos))), ADAPTERS, 25, 5)
    settings = defaults.iSeq100(
        output_directory=folder,
        n_reads=round(depth * len(oligos)),
        read_length=150,
        read_mode="paired-end",
    )
    SBSSequencing(settings).process(pool)


if __name__ == "__main__":
    source, seed, redundancy, depth, folder = sys.argv[2:]
    main(Path(source), int(seed), float(redundancy), float(depth), Path(folder))
