include { versions } from '../versions'

// Exactly N oligos of each packet: FASTA, or with --format an order sheet.
process MGCTOOLS_FILTER {
    tag "$meta.id"
    label 'process_medium'

    input:
    tuple val(meta), path(candidates, stageAs: 'input*')

    output:
    tuple val(meta), path("*.pool.{fasta.gz,csv}"), emit: pool
    tuple val(meta), path("*.filter.json"), emit: report
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: meta.id
    def suffix = args =~ /(?i)--format[ =]+(?!fasta)\w/ ? 'csv' : 'fasta.gz'
    """
    mgctools filter $args --threads $task.cpus --report ${prefix}.filter.json \\
        --output ${prefix}.pool.$suffix $candidates
    ${versions(task)}
    """

    stub:
    def prefix = task.ext.prefix ?: meta.id
    """
    gzip < /dev/null > ${prefix}.pool.fasta.gz
    echo '{}' > ${prefix}.filter.json
    ${versions(task)}
    """
}
