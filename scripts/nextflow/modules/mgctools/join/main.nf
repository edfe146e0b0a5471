// The file, from the packets that several tasks have solved.
process MGCTOOLS_JOIN {
    tag "$meta.id"
    label 'process_single'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(packets, stageAs: 'input*')

    output:
    tuple val(meta), path("*.decoded"), emit: decoded
    tuple val(meta), path("*.join.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mgctools join \\
        --tmp-dir . \\
        $args \\
        --report ${prefix}.join.json \\
        --output ${prefix}.decoded \\
        $packets
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch ${prefix}.decoded
    echo '{}' > ${prefix}.join.json
    """
}
