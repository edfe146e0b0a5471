#!/usr/bin/env nextflow
// From the files of a sample sheet to a pool for each. See docs/nextflow.md.

include { requirePrimers; sampleMeta; saveVersions } from './common'
include { MGCTOOLS_ADDPRIMERS } from './modules/mgctools/addprimers/main'
include { MGCTOOLS_ENCODE } from './modules/mgctools/encode/main'
include { MGCTOOLS_FILTER } from './modules/mgctools/filter/main'
include { MGCTOOLS_SIMULATE } from './modules/mgctools/simulate/main'

// The rows below the header, as maps by lower-case heading, however a spreadsheet saved them.
def readSheet(sheet) {
    def bytes = sheet.bytes
    def text = new String(bytes, bytes.any { it == 0 } ? 'UTF-16' : 'UTF-8')
    if (text.contains('\uFFFD')) {
        text = new String(bytes, 'windows-1252')
    }
    def tables = [',', ';', '\t'].collect { delimiter ->
        text.replace('\uFEFF', '').readLines().findAll { it.trim() && !it.startsWith('#') }
            .collect { line ->
                // A delimiter counts only where an even number of quotes follows it.
                line.split(/$delimiter(?=(?:[^"]*"[^"]*")*[^"]*$)/)
                    .collect { it.trim().replaceAll(/^"(.*)"$/, '$1').replace('""', '"').trim() }
            }
            .findAll { cells -> cells.any() }
            .dropWhile { cells -> !cells*.toLowerCase().containsAll(['sample', 'file']) }
    }
    def table = tables.find { it.size() > 1 }
    if (!table) {
        error "$sheet needs the columns 'sample' and 'file', and a row for each file"
    }
    table.tail().collect { cells -> [table.head()*.toLowerCase(), cells].transpose().collectEntries() }
}

def readSamples(sheet) {
    def samples = readSheet(sheet).collect { row ->
        if (!row.sample || !row.file) {
            error "$sheet: a row lacks its sample or its file: ${row.values().join(', ')}"
        }
        def meta = sampleMeta(row.sample) + [tag: row.tag?.toUpperCase() ?: '', preset: row.preset]
        [meta, file(sheet.parent.resolve(row.file), checkIfExists: true)]
    }
    ['id', 'tag'].each { key ->
        def twins = samples*.first().groupBy { it[key].toLowerCase() }.values().find { it.size() > 1 }
        if (twins) {
            error "$sheet: ${twins*.name.join(' and ')} need different ${key == 'id' ? 'names' : 'tags'}"
        }
    }
    samples
}

workflow {
    requirePrimers()
    if (!params.input) {
        error "Give a sample sheet with --input"
    }
    MGCTOOLS_ENCODE(Channel.fromList(readSamples(file(params.input, checkIfExists: true))))
    MGCTOOLS_ADDPRIMERS(MGCTOOLS_ENCODE.out.oligos)
    MGCTOOLS_FILTER(MGCTOOLS_ADDPRIMERS.out.oligos)
    MGCTOOLS_SIMULATE(
        MGCTOOLS_FILTER.out.pool
            .toSortedList { one, two -> one[0].id <=> two[0].id }
            .map { pools -> [[id: 'pool'], pools*.last()] }
    )
    saveVersions(
        MGCTOOLS_ENCODE.out.versions.mix(
            MGCTOOLS_ADDPRIMERS.out.versions, MGCTOOLS_FILTER.out.versions, MGCTOOLS_SIMULATE.out.versions
        )
    )
}
