// One or more pools, mixed and sequenced in silico. Pairs are interleaved.
process MGCTOOLS_SIMULATE {
    tag "$meta.id"
    label 'process_low'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(pools, stageAs: 'input*')

    output:
    tuple val(meta), path("*.simulated.fastq.gz"), emit: reads
    tuple val(meta), path("*.simulate.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mgctools simulate \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.simulate.json \\
        --output ${prefix}.simulated.fastq.gz \\
        $pools
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    gzip < /dev/null > ${prefix}.simulated.fastq.gz
    echo '{}' > ${prefix}.simulate.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
