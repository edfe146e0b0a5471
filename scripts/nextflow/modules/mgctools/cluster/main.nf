// All reads of a sample, grouped by oligo. Reads without qualities stay FASTA within.
process MGCTOOLS_CLUSTER {
    tag "$meta.id"
    label 'process_high'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(reads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.clustered.fastq.gz"), emit: reads
    tuple val(meta), path("*.cluster.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    // A tenth is left for what the estimate of the memory in use may miss.
    def memory = task.memory ? "--memory ${task.memory.toBytes().intdiv(10) * 9}" : ''
    """
    mgctools cluster \\
        --tmp-dir . \\
        $memory \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.cluster.json \\
        --output ${prefix}.clustered.fastq.gz \\
        $reads
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    gzip < /dev/null > ${prefix}.clustered.fastq.gz
    echo '{}' > ${prefix}.cluster.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
