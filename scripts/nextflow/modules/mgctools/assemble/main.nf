// Reads of broken molecules, joined into strands.
process MGCTOOLS_ASSEMBLE {
    tag "$meta.id"
    label 'process_high'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(reads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.assembled.fastq.gz"), emit: strands
    tuple val(meta), path("*.assemble.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mgctools assemble \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.assemble.json \\
        --output ${prefix}.assembled.fastq.gz \\
        $reads
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    gzip < /dev/null > ${prefix}.assembled.fastq.gz
    echo '{}' > ${prefix}.assemble.json
    """
}
