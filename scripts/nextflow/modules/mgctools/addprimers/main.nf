// Primer sites, tag and padding around each payload.
process MGCTOOLS_ADDPRIMERS {
    tag "$meta.id"
    label 'process_low'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(payloads, stageAs: 'input*')

    output:
    tuple val(meta), path("*.flanked.fasta.gz"), emit: oligos
    tuple val(meta), path("*.addprimers.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mgctools addprimers \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.addprimers.json \\
        --output ${prefix}.flanked.fasta.gz \\
        $payloads
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    gzip < /dev/null > ${prefix}.flanked.fasta.gz
    echo '{}' > ${prefix}.addprimers.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
