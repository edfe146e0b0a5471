"""`mgctools assemble`."""

from mgctools.cli.options import Inputs, Output, Quiet, Report, StrandLength, Threads
from mgctools.cli.run import Run


def assemble(
    inputs: Inputs = None,
    length: StrandLength = None,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Join reads of broken molecules into strands, as FASTQ with N for unread bases.

    Needs no reference and no primers, and takes reads of any pool, from either strand. Tails that
    the library added are found and left out. 'decode' does the same by itself.

    Example:
      mgctools demux R1.fastq.gz --r2 R2.fastq.gz | mgctools assemble > strands.fastq
    """
    with Run("assemble", inputs, output, threads, report, quiet) as run:
        from mgctools.reads.fragments.records import AssemblySummary, assembly_records

        found = AssemblySummary()
        run.write(assembly_records(run.read(), length, found))
        run.results |= {name: value for name, value in vars(found).items() if name != "warnings"}
        run.warn(*found.warnings)
        parts = [f"{found.reads:,} reads give {found.strands:,} strands"]
        if found.length:
            parts.append(f"{found.whole:,} of them span all {found.length} nt")
        for end, tail in zip(("5'", "3'"), found.tails, strict=True):
            if tail:
                parts.append(f"tails of about {tail:.0f} nt were cut from the {end} ends")
        if found.passed_over:
            parts.append(f"{found.passed_over:,} reads passed over")
        run.say("; ".join(parts))
