// Reads, or two files of mates, to a file of payloads for each sample of the sheet.
process MGCTOOLS_DEMUX {
    tag "$meta.id"
    label 'process_low'

    conda "${moduleDir}/environment.yml"

    input:
    tuple val(meta), path(reads, stageAs: 'input*')
    path sheet, stageAs: 'sheet'

    output:
    tuple val(meta), path("payloads/*.fastq.gz"), emit: payloads, optional: true
    tuple val(meta), path("*.demux.json"), emit: report
    tuple val("${task.process}"), val('mgctools'), eval("mgctools --version | sed 's/mgctools //'"), topic: versions, emit: versions_mgctools
    path("versions.yml"), emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def inputs = meta.single_end ? reads : "${reads[0]} --r2 ${reads[1]}"
    def samples = sheet ? "--sample-sheet $sheet" : ''
    def name = sheet ? '{sample}' : 'untagged'
    """
    mkdir payloads
    mgctools demux \\
        $args \\
        --threads $task.cpus \\
        --report ${prefix}.demux.json \\
        --allow-empty \\
        --output 'payloads/${name}.fastq.gz' \\
        $samples \\
        $inputs
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    mkdir payloads
    gzip < /dev/null > payloads/untagged.fastq.gz
    echo '{}' > ${prefix}.demux.json
    printf '"%s":\\n    mgctools: %s\\n' '${task.process}' "\$(mgctools --version | sed 's/mgctools //')" > versions.yml
    """
}
