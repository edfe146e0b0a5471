// Files and folders to a checked pool, or with --format an order sheet, and the tube's label.
process MGCTOOLS_PACK {
    tag "$meta.id"
    label 'process_medium'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(documents, stageAs: 'input/*')

    output:
    tuple val(meta), path("*.pool.{fasta.gz,csv}"), emit: pool
    tuple val(meta), path("*.label.html"), emit: label
    tuple val(meta), path("*.pack.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = args =~ /(?i)--format[ =]+(?!fasta)\w/ ? 'csv' : 'fasta.gz'
    """
    mgctools pack \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.pack.json \\
        --label ${prefix}.label.html \\
        --output ${prefix}.pool.$suffix \\
        $documents
    """

    stub:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = args =~ /(?i)--format[ =]+(?!fasta)\w/ ? 'csv' : 'fasta.gz'
    """
    ${suffix == 'csv' ? 'cat' : 'gzip'} < /dev/null > ${prefix}.pool.$suffix
    touch ${prefix}.label.html
    echo '{}' > ${prefix}.pack.json
    """
}
