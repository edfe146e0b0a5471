// Four-line FASTQ, plain or gzipped, cut into chunks; a file of second mates likewise.
process SPLITREADS {
    tag "$meta.id"
    label 'process_low'

    input:
    tuple val(meta), path(reads, stageAs: 'input*')
    val size

    output:
    tuple val(meta), path("chunks/*"), emit: chunks, optional: true

    script:
    // An even number of reads keeps interleaved mates together.
    def lines = 4 * (size.toLong() + size % 2)
    """
    mkdir chunks
    for file in $reads; do
        gzip -cdf \$file | split --lines $lines --numeric-suffixes --suffix-length 6 \\
            --additional-suffix .\$file --filter 'gzip -1 > \$FILE.gz' - chunks/
    done
    """
}
