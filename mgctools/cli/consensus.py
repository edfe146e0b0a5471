"""`mgctools consensus`."""

from mgctools.cli.options import Inputs, Output, Quiet, Report, StrandLength, Threads
from mgctools.cli.run import Run


def consensus(
    inputs: Inputs = None,
    length: StrandLength = None,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Rebuild the strand that each cluster's reads agree on, as FASTQ with qualities.

    The error model is fitted to the reads themselves.

    Example:
      mgctools cluster payloads.fastq.gz | mgctools consensus > strands.fastq
    """
    with Run("consensus", inputs, output, threads, report, quiet) as run:
        from mgctools.reads.consensus.records import ConsensusSummary, consensus_records

        found = ConsensusSummary()
        run.write(consensus_records(run.read(), length, run.threads, found))
        run.results |= {name: value for name, value in vars(found).items() if name != "warnings"}
        run.warn(*found.warnings)
        parts = [f"{found.reads:,} reads give {found.clusters:,} strands"]
        if found.length:
            parts.append(f"{found.at_length:,} of them {found.length} nt long")
        if found.other_lengths:
            parts.append(f"many others {' or '.join(map(str, found.other_lengths))} nt")
        if found.clusterings > 1:
            parts.append(f"{found.clusterings:,} files were clustered apart, and stay apart")
        if found.error_rate is not None:
            parts.append(f"the reads have {found.error_rate:.1%} errors")
        if found.passed_over:
            parts.append(f"{found.passed_over:,} reads passed over")
        run.say("; ".join(parts))
