#!/usr/bin/env nextflow
// From the files of a sample sheet to a pool for each. See docs/nextflow.md.

include { requirePrimers; saveVersions } from './common'
include { readSamples } from './sheet'
include { MGCTOOLS_ADDPRIMERS } from './modules/mgctools/addprimers/main'
include { MGCTOOLS_ENCODE } from './modules/mgctools/encode/main'
include { MGCTOOLS_FILTER } from './modules/mgctools/filter/main'
include { MGCTOOLS_SIMULATE } from './modules/mgctools/simulate/main'

workflow {
    requirePrimers()
    if (!params.input) {
        error "Give a sample sheet with --input"
    }
    def sheet = file(params.input, checkIfExists: true)
    def documents = readSamples(sheet, 'file').collect { meta, row ->
        [meta + [preset: row.preset], file(sheet.parent.resolve(row.file), checkIfExists: true)]
    }
    MGCTOOLS_ENCODE(channel.fromList(documents))
    MGCTOOLS_ADDPRIMERS(MGCTOOLS_ENCODE.out.oligos)
    MGCTOOLS_FILTER(MGCTOOLS_ADDPRIMERS.out.oligos)
    MGCTOOLS_SIMULATE(
        MGCTOOLS_FILTER.out.pool
            .toSortedList { one, two -> one[0].id <=> two[0].id }
            .map { pools -> [[id: 'pool'], pools*.last()] }
    )
    saveVersions(channel.topic('versions'))
}
