// Reads to bins by the key of a round or, with --by-packet, corrected oligos to bins by packet.
process MGCTOOLS_BIN {
    tag "$meta.id"
    label 'process_single'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(records, stageAs: 'input*'), val(bins), path(like, stageAs: 'like')

    output:
    tuple val(meta), path("*.bins/*.gz"), emit: bins, optional: true
    tuple val(meta), path("*.bin.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def pilot = like ? "--like $like" : ''
    """
    mgctools bin \\
        --tmp-dir . \\
        $args \\
        --bins $bins \\
        --report ${prefix}.bin.json \\
        --output ${prefix}.bins \\
        $pilot \\
        $records
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mkdir ${prefix}.bins
    gzip < /dev/null > ${prefix}.bins/bin_00001.fastq.gz
    echo '{}' > ${prefix}.bin.json
    """
}
