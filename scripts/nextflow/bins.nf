// A sample's reads or oligos in bins of bounded size. See docs/nextflow.md.
//
// A *part* is [sample, place, path, records]: a file, a name to sort it by, and how much it holds.

include { figuresIn; gather; listOf; wholeNumber } from './common'
include { MGCTOOLS_BIN as BIN } from './modules/mgctools/bin/main'
include { MGCTOOLS_DECODE as DECODE_INNER } from './modules/mgctools/decode/main'

def binsFor(parts) {
    def size = wholeNumber('bin_size', 1)
    (parts.sum { part -> part.records } + size - 1).intdiv(size)
}

// From parts to [sample, all its parts in order of place].
def bySample(parts) {
    gather(
        parts.filter { _meta, _place, _path, records -> records > 0 }
            .map { meta, place, path, records -> [meta, place, [path: path, records: records]] }
    )
}

// Neighbouring files that are small share a task.
def inBatches(parts) {
    def size = wholeNumber('bin_size', 1)
    def batches = []
    parts.each { part ->
        if (!batches || batches.last().sum { other -> other.records } + part.records > size) {
            batches << []
        }
        batches.last() << part
    }
    batches.collect { batch -> batch*.path }
}

// From [sample, its parts, how many bins] to [sample with its `bin`, that bin's files].
workflow SCATTER {
    take:
    samples

    main:
    BIN(
        samples.flatMap { meta, parts, bins ->
            def pilot = meta.round ? parts.max { part -> part.records }.path : []
            inBatches(parts).withIndex().collect { paths, i -> [meta + [batch: i + 1], paths, bins, pilot] }
        }
    )

    files = gather(
        BIN.out.bins.flatMap { meta, paths ->
            listOf(paths).collect { path ->
                [meta - [batch: meta.batch] + [bin: path.simpleName.replace('bin_', '').toInteger()], meta.batch, path]
            }
        }
    )

    emit:
    files
}

// Each bin is decoded alone. Once the reads fit in one bin they have all met, and none are left.
workflow ROUND {
    take:
    reads
    round
    isLast

    main:
    def samples = bySample(reads)
        .map { meta, parts ->
            def bins = Math.max(binsFor(parts), round == 1 ? wholeNumber('shards', 1) : 1)
            [meta + [round: round, last: isLast || bins == 1], parts, bins]
        }
        .branch { _meta, _parts, bins ->
            whole: bins == 1
            large: true
        }
    DECODE_INNER(SCATTER(samples.large).mix(samples.whole.map { meta, parts, _bins -> [meta + [bin: 1], parts*.path] }))
    oligos = asParts(DECODE_INNER.out.oligos, DECODE_INNER.out.report, 'oligos')
    undecoded = asParts(DECODE_INNER.out.undecoded, DECODE_INNER.out.report, 'undecoded')

    emit:
    oligos
    undecoded
}

def asParts(files, reports, field) {
    files.join(reports).map { meta, path, report ->
        def place = String.format('%d.%05d', meta.round, meta.bin)
        [meta.subMap('id', 'name'), place, path, figuresIn(report).getOrDefault(field, 1)]
    }
}
