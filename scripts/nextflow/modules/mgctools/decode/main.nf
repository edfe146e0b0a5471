// The file; or corrected oligos with --inner-only, or solved packets with --packets.
process MGCTOOLS_DECODE {
    tag "$meta.id"
    label 'process_medium'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(reads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.decoded"), emit: decoded, optional: true
    tuple val(meta), path("*.corrected.gz"), emit: oligos, optional: true
    tuple val(meta), path("*.undecoded.gz"), emit: undecoded, optional: true
    tuple val(meta), path("*.packets"), emit: packets, optional: true
    tuple val(meta), path("*.decode.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    // A tenth is left for what the estimate of the memory in use may miss.
    def memory = task.memory ? "--memory ${task.memory.toBytes().intdiv(10) * 9}" : ''
    def suffix = args.contains('--inner-only') ? 'corrected.gz' : args.contains('--packets') ? 'packets' : 'decoded'
    """
    mgctools decode \\
        --tmp-dir . \\
        $memory \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.decode.json \\
        --output ${prefix}.$suffix \\
        $reads
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = args.contains('--inner-only') ? 'corrected.gz' : args.contains('--packets') ? 'packets' : 'decoded'
    """
    ${suffix.endsWith('.gz') ? 'gzip' : 'cat'} < /dev/null > ${prefix}.$suffix
    echo '{}' > ${prefix}.decode.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
