// The figures of a pool or, given the pool as a reference, the coverage and errors of its reads.
process MGCTOOLS_STATS {
    tag "$meta.id"
    label 'process_medium'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(sequences, stageAs: 'input*')
    tuple val(meta2), path(reference, stageAs: 'reference')

    output:
    tuple val(meta), path("*.stats.tsv.gz"), emit: table
    tuple val(meta), path("*.stats.html"), emit: html
    tuple val(meta), path("*_mqc.json"), emit: multiqc
    tuple val(meta), path("*.profile.json"), emit: profile, optional: true
    tuple val(meta), path("*.stats.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def against = reference ? "--reference $reference --save-profile ${prefix}.profile.json" : ''
    """
    mgctools stats \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.stats.json \\
        --sample $prefix \\
        --html ${prefix}.stats.html \\
        --multiqc ${prefix}_mqc.json \\
        --output ${prefix}.stats.tsv.gz \\
        $against \\
        $sequences
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    def profile = reference ? "echo '{}' > ${prefix}.profile.json" : ''
    """
    gzip < /dev/null > ${prefix}.stats.tsv.gz
    touch ${prefix}.stats.html
    echo '{}' > ${prefix}_mqc.json
    $profile
    echo '{}' > ${prefix}.stats.json
    """
}
