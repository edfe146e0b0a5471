include { versions } from '../versions'

// The file or, with --inner-only, corrected oligos for a later decode to gather.
process MGCTOOLS_DECODE {
    tag "$meta.id"
    label 'process_medium'

    input:
    tuple val(meta), path(reads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.decoded"), emit: decoded, optional: true
    tuple val(meta), path("*.corrected.gz"), emit: oligos, optional: true
    tuple val(meta), path("*.decode.json"), emit: report
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: meta.id
    def suffix = args.contains('--inner-only') ? 'corrected.gz' : 'decoded'
    """
    mgctools decode $args --threads $task.cpus --report ${prefix}.decode.json \\
        --output ${prefix}.$suffix $reads
    ${versions(task)}
    """

    stub:
    def prefix = task.ext.prefix ?: meta.id
    """
    touch ${prefix}.decoded
    gzip < /dev/null > ${prefix}.corrected.gz
    echo '{}' > ${prefix}.decode.json
    ${versions(task)}
    """
}
