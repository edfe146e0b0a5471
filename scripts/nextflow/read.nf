#!/usr/bin/env nextflow
// From a sequencing run to the file of each sample. See docs/nextflow.md.

include { binsFor; bySample; partsOf; RECOVER; RECOVER as RECOVER_AGAIN } from './bins'
include { ROUND as ROUND_1; ROUND as ROUND_2; ROUND as ROUND_3; ROUND as LAST_ROUND } from './bins'
include { figuresIn; gather; isOn; listOf; requirePrimers; sampleMeta; saveVersions } from './common'
include { showWarnings; warningsIn; wholeNumber } from './common'
include { readSamples } from './sheet'
include { MGCTOOLS_CLUSTER } from './modules/mgctools/cluster/main'
include { MGCTOOLS_CONSENSUS } from './modules/mgctools/consensus/main'
include { MGCTOOLS_DECODE as DECODE_RAW } from './modules/mgctools/decode/main'
include { MGCTOOLS_DEMUX } from './modules/mgctools/demux/main'
include { SPLITREADS } from './modules/splitreads/main'

// Fails the run for the samples that were lost, but only once all the others are saved.
process REPORT_LOSSES {
    executor 'local'
    errorStrategy 'finish'

    input:
    val names

    exec:
    error "Not recovered: ${names.toSorted().join(', ')}. For why, see the failed tasks' .command.err"
}

// What --reads matches and, if it is given, what --r2 matches.
def runSides() {
    if (!params.reads) {
        error "Give the run's files with --reads, as a pattern in quotes"
    }
    def sides = [params.reads, params.r2].findAll().collect { pattern -> files(pattern, checkIfExists: true).sort() }
    if (sides.first().size() != sides.last().size() || sides.first().intersect(sides.tail().sum([]))) {
        error "--reads and --r2 must match as many files, and none of the same"
    }
    sides
}

// Each file of the run, with its file of second mates if there is one.
def runParts(sides) {
    def folder = sides.sum().find { path -> path.isDirectory() }
    if (folder) {
        error "$folder is a folder; name its files, as in '$folder/*.fastq.gz'"
    }
    sides.transpose().withIndex().collect { paths, i ->
        [[id: String.format('part%04d', i + 1), single_end: sides.size() == 1], paths]
    }
}

def chunksOf(meta, paths) {
    listOf(paths).toSorted { path -> path.name }.groupBy { path -> path.simpleName }.collect { number, chunk ->
        if (!meta.single_end && chunk.size() != 2) {
            error "The two files of mates of $meta.id differ in their number of reads"
        }
        [meta + [id: "${meta.id}_$number".toString()], chunk]
    }
}

// The samples of the sheet, each to be found by its tag; without a sheet, the run's only file.
def taggedSamples(sheet) {
    def samples = sheet ? readSamples(sheet, 'tag')*.first() : [sampleMeta('untagged')]
    def unsafe = samples.find { meta -> meta.name.startsWith('.') || meta.name.contains('/') }
    if (unsafe) {
        error "$sheet: the sample name '$unsafe.name' cannot be a file name"
    }
    samples
}

// From parts, as bins.nf has them, to [sample, its file]. What fits in one bin is one `decode`.
workflow DECODE_IN_BINS {
    take:
    payloads
    shards

    main:
    def reads = bySample(payloads).branch { meta, parts ->
        whole: binsFor(parts) == 1 && shards == 1
            return [meta]
        large: true
            return [meta]
    }
    ROUND_1(partsOf(reads.large, payloads), 1, false)
    ROUND_2(ROUND_1.out.parted, 2, false)
    ROUND_3(ROUND_2.out.parted, 3, false)
    def oligos = ROUND_1.out.oligos.mix(ROUND_2.out.oligos, ROUND_3.out.oligos)
    RECOVER(oligos.mix(partsOf(reads.whole, payloads)))

    // The reads that are left cost far more each, and most are of oligos that were decoded in
    // another bin. So they are tried only for a sample that falls short without them.
    def lacking = reads.large.map { sample -> [sample.first(), true] }
        .join(RECOVER.out.decoded, remainder: true)
        .filter { _meta, _large, file -> file == null }
        .map { meta, _large, _file -> [meta] }
    LAST_ROUND(partsOf(lacking, ROUND_3.out.parted.mix(ROUND_1.out.met, ROUND_2.out.met, ROUND_3.out.met)), 4, true)
    RECOVER_AGAIN(partsOf(lacking, oligos).mix(LAST_ROUND.out.oligos))
    decoded = RECOVER.out.decoded.mix(RECOVER_AGAIN.out.decoded)

    emit:
    decoded
}

workflow {
    def sides = runSides()
    def sheet = params.input ? file(params.input, checkIfExists: true) : []
    def chunkSize = wholeNumber('chunk_size', 0)
    def shards = wholeNumber('shards', 1)
    wholeNumber('bin_size', 1)  // A wrong one is refused before any task runs.
    def samples = null
    def recovered = null

    if (params.forward || params.reverse || params.reverse_site) {
        requirePrimers()
        def run = channel.fromList(runParts(sides)).branch { _meta, paths ->
            divisible: chunkSize > 0 && paths.every { path -> path.name =~ /\.(fq|fastq)(\.gz)?$/ }
            whole: true
        }
        SPLITREADS(run.divisible, chunkSize)
        MGCTOOLS_DEMUX(SPLITREADS.out.chunks.flatMap { meta, paths -> chunksOf(meta, paths) }.mix(run.whole), sheet)
        // Its other warnings are of one chunk, and need not hold for the run. The sheet is staged as 'sheet'.
        MGCTOOLS_DEMUX.out.report
            .flatMap { _chunk, report -> warningsIn(report).findAll { text -> text.startsWith('sheet,') } }
            .unique()
            .subscribe { text -> log.warn(text) }
        def payloads = MGCTOOLS_DEMUX.out.payloads.join(MGCTOOLS_DEMUX.out.report).flatMap { chunk, paths, report ->
            def figures = figuresIn(report)
            listOf(paths).collect { path ->
                def name = path.name.replaceAll(/\.fastq\.gz$/, '')
                def own = figures.samples?.find { sample -> sample.name == name } ?: figures
                [sampleMeta(name), chunk.id, path, own.getOrDefault('payloads', 1)]
            }
        }
        samples = gather(payloads.map { meta, place, path, _reads -> [meta, place, path] })
            .ifEmpty { error "No read matched; see $params.outdir/reports" }
        if (isOn('consensus')) {
            MGCTOOLS_CONSENSUS(MGCTOOLS_CLUSTER(samples).reads)
        }
        recovered = DECODE_IN_BINS(payloads, shards)
    }
    else {
        if (isOn('consensus') || params.demux_args) {
            error "--consensus and --demux_args need the primers; 'mgctools demux --find-sites' lists them"
        }
        samples = channel.fromList(taggedSamples(sheet)).map { meta -> [meta, sides.sum()] }
        DECODE_RAW(samples)
        showWarnings(DECODE_RAW.out.report)
        recovered = DECODE_RAW.out.decoded
    }

    REPORT_LOSSES(
        samples.join(recovered, remainder: true)
            .filter { _meta, _reads, decoded -> decoded == null }
            .collect { meta, _reads, _decoded -> meta.name }
    )
    saveVersions(channel.topic('versions'))
}
