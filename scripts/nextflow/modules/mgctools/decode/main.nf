// The file or, with --inner-only, corrected oligos for a later decode to gather.
process MGCTOOLS_DECODE {
    tag "$meta.id"
    label 'process_medium'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(reads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.decoded"), emit: decoded, optional: true
    tuple val(meta), path("*.corrected.gz"), emit: oligos, optional: true
    tuple val(meta), path("*.decode.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = args.contains('--inner-only') ? 'corrected.gz' : 'decoded'
    """
    mgctools decode \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.decode.json \\
        --output ${prefix}.$suffix \\
        $reads
    """

    stub:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = args.contains('--inner-only') ? 'corrected.gz' : 'decoded'
    """
    ${suffix == 'decoded' ? 'cat' : 'gzip'} < /dev/null > ${prefix}.$suffix
    echo '{}' > ${prefix}.decode.json
    """
}
