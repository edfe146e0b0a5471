// The raw reads of a tube that pack wrote, to a folder of its files.
process MGCTOOLS_UNPACK {
    tag "$meta.id"
    label 'process_high'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(reads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.restored"), emit: restored
    tuple val(meta), path("*.unpack.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    // A tenth is left for what the estimate of the memory in use may miss.
    def memory = task.memory ? "--memory ${task.memory.toBytes().intdiv(10) * 9}" : ''
    """
    mgctools unpack \\
        --tmp-dir . \\
        $memory \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.unpack.json \\
        --output ${prefix}.restored \\
        $reads
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mkdir ${prefix}.restored
    echo '{}' > ${prefix}.unpack.json
    """
}
