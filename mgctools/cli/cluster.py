"""`mgctools cluster`."""

from mgctools.cli.options import Inputs, MemoryLimit, Output, Quiet, Report, Threads, TmpDir
from mgctools.cli.run import Run


def cluster(
    inputs: Inputs = None,
    output: Output = None,
    threads: Threads = None,
    memory_limit: MemoryLimit = None,
    tmp_dir: TmpDir = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Group reads by the oligo they came from, and add cluster=ID to each header.

    Needs no reference and no threshold, and takes reads of any pool, from either strand.

    Example:
      mgctools cluster payloads.fastq.gz | mgctools consensus > strands.fastq
    """
    with Run("cluster", inputs, output, threads, report, quiet) as run:
        from mgctools.reads.cluster.records import ClusterSummary, cluster_records

        found, memory = ClusterSummary(), run.memory(memory_limit, tmp_dir)
        run.write(cluster_records(run.read(), run.threads, found, memory))
        run.results |= vars(found)
        run.warn(*found.warnings())
        run.say(
            f"{found.reads:,} reads make {found.clusters:,} clusters, {found.singletons:,} of a "
            f"single read; {found.turned:,} reverse-complemented, {found.passed_over:,} passed over"
        )
