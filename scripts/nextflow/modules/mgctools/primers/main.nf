// Primer pairs, or with --tags tags, that can share a tube.
process MGCTOOLS_PRIMERS {
    tag "$meta.id"
    label 'process_low'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(avoid, stageAs: 'input*', arity: '0..*')

    output:
    tuple val(meta), path("*.primers.csv"), emit: primers
    tuple val(meta), path("*.primers.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def others = avoid.collect { table -> "--avoid $table" }.join(' ')
    """
    mgctools primers \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.primers.json \\
        --output ${prefix}.primers.csv \\
        $others
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${prefix}.primers.csv
    echo '{}' > ${prefix}.primers.json
    """
}
