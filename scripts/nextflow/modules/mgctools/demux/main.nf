include { versions } from '../versions'

// Reads, or two files of mates, to a file of payloads for each sample of the sheet. With `[]` for
// a sheet there is one sample, named `untagged`.
process MGCTOOLS_DEMUX {
    tag "$meta.id"
    label 'process_low'

    input:
    tuple val(meta), path(reads, stageAs: 'input*')
    path sheet, stageAs: 'sheet'

    output:
    tuple val(meta), path("payloads/*.fastq.gz"), emit: payloads, optional: true
    tuple val(meta), path("*.demux.json"), emit: report
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: meta.id
    def inputs = meta.single_end ? reads : "${reads[0]} --r2 ${reads[1]}"
    def samples = sheet ? "--sample-sheet $sheet" : ''
    """
    mkdir payloads
    mgctools demux $args $samples --allow-empty --threads $task.cpus \\
        --report ${prefix}.demux.json \\
        --output 'payloads/${sheet ? '{sample}' : 'untagged'}.fastq.gz' $inputs
    ${versions(task)}
    """

    stub:
    def prefix = task.ext.prefix ?: meta.id
    """
    mkdir payloads
    gzip < /dev/null > payloads/untagged.fastq.gz
    echo '{}' > ${prefix}.demux.json
    ${versions(task)}
    """
}
