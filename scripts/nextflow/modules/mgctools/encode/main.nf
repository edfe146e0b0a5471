// A file to its oligos, or with --candidates to more than are needed.
process MGCTOOLS_ENCODE {
    tag "$meta.id"
    label 'process_low'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(document, stageAs: 'input*')

    output:
    tuple val(meta), path("*.payloads.fasta.gz"), emit: oligos
    tuple val(meta), path("*.encode.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mgctools encode \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.encode.json \\
        --output ${prefix}.payloads.fasta.gz \\
        $document
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    gzip < /dev/null > ${prefix}.payloads.fasta.gz
    echo '{}' > ${prefix}.encode.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
