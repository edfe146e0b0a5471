// One strand with qualities for each cluster.
process MGCTOOLS_CONSENSUS {
    tag "$meta.id"
    label 'process_medium'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(reads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.consensus.fastq.gz"), emit: strands
    tuple val(meta), path("*.consensus.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mgctools consensus \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.consensus.json \\
        --output ${prefix}.consensus.fastq.gz \\
        $reads
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    gzip < /dev/null > ${prefix}.consensus.fastq.gz
    echo '{}' > ${prefix}.consensus.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
