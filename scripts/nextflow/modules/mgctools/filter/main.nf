// Exactly N oligos of each packet: FASTA, or with --format an order sheet.
process MGCTOOLS_FILTER {
    tag "$meta.id"
    label 'process_medium'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(candidates, stageAs: 'input*')

    output:
    tuple val(meta), path("*.pool.{fasta.gz,csv}"), emit: pool
    tuple val(meta), path("*.filter.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = args =~ /(?i)--format[ =]+(?!fasta)\w/ ? 'csv' : 'fasta.gz'
    """
    mgctools filter \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.filter.json \\
        --output ${prefix}.pool.$suffix \\
        $candidates
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = args =~ /(?i)--format[ =]+(?!fasta)\w/ ? 'csv' : 'fasta.gz'
    """
    ${suffix == 'csv' ? 'cat' : 'gzip'} < /dev/null > ${prefix}.pool.$suffix
    echo '{}' > ${prefix}.filter.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
