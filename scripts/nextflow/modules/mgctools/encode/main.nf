include { versions } from '../versions'

// A file to its oligos, or with --candidates to more than are needed.
process MGCTOOLS_ENCODE {
    tag "$meta.id"
    label 'process_low'

    input:
    tuple val(meta), path(document, stageAs: 'input*')

    output:
    tuple val(meta), path("*.payloads.fasta.gz"), emit: oligos
    tuple val(meta), path("*.encode.json"), emit: report
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: meta.id
    """
    mgctools encode $args --threads $task.cpus --report ${prefix}.encode.json \\
        --output ${prefix}.payloads.fasta.gz $document
    ${versions(task)}
    """

    stub:
    def prefix = task.ext.prefix ?: meta.id
    """
    gzip < /dev/null > ${prefix}.payloads.fasta.gz
    echo '{}' > ${prefix}.encode.json
    ${versions(task)}
    """
}
