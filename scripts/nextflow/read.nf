#!/usr/bin/env nextflow
// From a sequencing run to the file of each sample. See docs/nextflow.md.

include { listOf; requirePrimers; sampleMeta; saveVersions } from './common'
include { MGCTOOLS_CLUSTER } from './modules/mgctools/cluster/main'
include { MGCTOOLS_CONSENSUS } from './modules/mgctools/consensus/main'
include { MGCTOOLS_DECODE as DECODE_INNER; MGCTOOLS_DECODE as DECODE_OUTER } from './modules/mgctools/decode/main'
include { MGCTOOLS_DEMUX } from './modules/mgctools/demux/main'
include { SPLITREADS } from './modules/splitreads/main'

// Fails the run for the samples that were lost, but only once all the others are saved.
process REPORT_LOSSES {
    executor 'local'
    errorStrategy 'finish'

    input:
    val names

    exec:
    error "Not recovered: ${names.sort().join(', ')}. For why, see the failed tasks' .command.err"
}

def matching(pattern) {
    def paths = files(pattern, checkIfExists: true).sort()
    if (paths.any { it.isDirectory() }) {
        error "$pattern is a folder; name its files, as in '$pattern/*.fastq.gz'"
    }
    paths
}

// Each file of the run, with its file of second mates if there is one.
def runFiles() {
    def sides = [params.reads, params.r2].findAll().collect { matching(it) }
    if (sides.first().size() != sides.last().size() || sides.first().intersect(sides.tail().sum([]))) {
        error "--reads and --r2 must match as many files, and none of the same"
    }
    sides.transpose().withIndex().collect { paths, i ->
        [[id: String.format('part%04d', i + 1), single_end: !params.r2], paths]
    }
}

def chunksOf(meta, paths) {
    listOf(paths).sort(false) { it.name }.groupBy { it.simpleName }.collect { number, chunk ->
        if (!meta.single_end && chunk.size() != 2) {
            error "The two files of mates of $meta.id differ in their number of reads"
        }
        [meta + [id: "${meta.id}_$number".toString()], chunk]
    }
}

// From [sample, place, path] to [sample, its paths in order of place].
def gather(parts) {
    parts.map { meta, place, path -> [meta, [place, path]] }
        .groupTuple()
        .map { meta, placed -> [meta, placed.sort(false) { it.first() }*.last()] }
}

workflow {
    requirePrimers()
    if (!params.reads) {
        error "Give the run's files with --reads, as a pattern in quotes"
    }
    if (!(params.shards instanceof Integer && params.shards > 0)) {
        error "--shards takes a whole number, 1 or more"
    }
    def sheet = params.input ? file(params.input, checkIfExists: true) : []
    def run = Channel.fromList(runFiles()).branch { meta, paths ->
        divisible: params.chunk_size > 0 && paths.every { it.name =~ /\.(fq|fastq)(\.gz)?$/ }
        whole: true
    }
    SPLITREADS(run.divisible, params.chunk_size)
    MGCTOOLS_DEMUX(SPLITREADS.out.chunks.flatMap { meta, paths -> chunksOf(meta, paths) }.mix(run.whole), sheet)

    def payloads = MGCTOOLS_DEMUX.out.payloads.flatMap { chunk, paths ->
        listOf(paths).collect { [sampleMeta(it.name - ~/\.fastq\.gz$/), chunk.id, it] }
    }
    MGCTOOLS_CLUSTER(gather(payloads).ifEmpty { error "No read matched; see $params.outdir/reports" })
    MGCTOOLS_CONSENSUS(MGCTOOLS_CLUSTER.out.reads)

    DECODE_INNER(
        MGCTOOLS_CLUSTER.out.reads.flatMap { meta, reads ->
            (1..params.shards).collect { [meta + [shard: it], reads] }
        }
    )
    DECODE_OUTER(
        gather(DECODE_INNER.out.oligos.map { meta, path -> [meta.subMap('id', 'name'), meta.shard, path] })
    )
    REPORT_LOSSES(
        MGCTOOLS_CLUSTER.out.reads.join(DECODE_OUTER.out.decoded, remainder: true)
            .filter { meta, reads, decoded -> decoded == null }
            .collect { it.first().name }
    )
    saveVersions(
        MGCTOOLS_DEMUX.out.versions.mix(
            MGCTOOLS_CLUSTER.out.versions, MGCTOOLS_CONSENSUS.out.versions,
            DECODE_INNER.out.versions, DECODE_OUTER.out.versions
        )
    )
}
