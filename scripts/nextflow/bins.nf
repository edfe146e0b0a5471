// A sample's reads or oligos in bins of bounded size. See docs/nextflow.md.
//
// A *part* is [sample, place, path, records]: a file, a name to sort it by, and how much it holds.

include { figuresIn; gather; listOf; showWarnings; wholeNumber } from './common'
include { MGCTOOLS_BIN as BIN } from './modules/mgctools/bin/main'
include { MGCTOOLS_DECODE as DECODE_INNER } from './modules/mgctools/decode/main'
include { MGCTOOLS_DECODE as DECODE_OUTER } from './modules/mgctools/decode/main'
include { MGCTOOLS_DECODE as DECODE_PACKETS } from './modules/mgctools/decode/main'
include { MGCTOOLS_JOIN as JOIN } from './modules/mgctools/join/main'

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

// Each bin is decoded alone. What it leaves is `parted` among bins or, if there was only one, has `met`.
// The last round spends all effort, and leaves nothing.
workflow ROUND {
    take:
    reads
    round
    isLast

    main:
    def samples = bySample(reads)
        .map { meta, parts ->
            def bins = Math.max(binsFor(parts), round == 1 ? wholeNumber('shards', 1) : 1)
            [meta + [round: round, last: isLast, bins: bins], parts, bins]
        }
        .branch { _meta, _parts, bins ->
            whole: bins == 1
            large: true
        }
    DECODE_INNER(SCATTER(samples.large).mix(samples.whole.map { meta, parts, _bins -> [meta + [bin: 1], parts*.path] }))
    oligos = asParts(DECODE_INNER.out.oligos, DECODE_INNER.out.report, 'oligos')
    def left = DECODE_INNER.out.undecoded.branch { meta, _path ->
        met: meta.bins == 1
        parted: true
    }
    parted = asParts(left.parted, DECODE_INNER.out.report, 'undecoded')
    met = asParts(left.met, DECODE_INNER.out.report, 'undecoded')

    emit:
    oligos
    parted
    met
}

// The outer code: from oligos, or from reads that fit in one bin, to [sample, its file].
workflow RECOVER {
    take:
    parts

    main:
    def samples = bySample(parts).branch { _meta, own ->
        whole: binsFor(own) == 1
        large: true
    }
    DECODE_OUTER(samples.whole.map { meta, own -> [meta, own*.path] })
    showWarnings(DECODE_OUTER.out.report)
    DECODE_PACKETS(SCATTER(samples.large.map { meta, own -> [meta, own, binsFor(own)] }))
    JOIN(gather(DECODE_PACKETS.out.packets.map { meta, path -> [meta.subMap('id', 'name'), meta.bin, path] }))
    decoded = DECODE_OUTER.out.decoded.mix(JOIN.out.decoded)

    emit:
    decoded
}

// The parts of the given samples, each of which is a [sample].
def partsOf(samples, parts) {
    parts.combine(samples, by: 0)
}

def asParts(files, reports, field) {
    files.join(reports).map { meta, path, report ->
        def place = String.format('%d.%05d', meta.round, meta.bin)
        [meta.subMap('id', 'name'), place, path, figuresIn(report).getOrDefault(field, 1)]
    }
}
