// The modules that neither workflow uses: design primers, and send an archive there and back.

include { MGCTOOLS_ASSEMBLE } from '../../scripts/nextflow/modules/mgctools/assemble/main'
include { MGCTOOLS_PACK } from '../../scripts/nextflow/modules/mgctools/pack/main'
include { MGCTOOLS_PRIMERS } from '../../scripts/nextflow/modules/mgctools/primers/main'
include { MGCTOOLS_SIMULATE } from '../../scripts/nextflow/modules/mgctools/simulate/main'
include { MGCTOOLS_STATS } from '../../scripts/nextflow/modules/mgctools/stats/main'
include { MGCTOOLS_UNPACK } from '../../scripts/nextflow/modules/mgctools/unpack/main'

workflow {
    MGCTOOLS_PRIMERS(channel.of([[id: 'first'], []], [[id: 'second'], file('ours.csv')]))
    MGCTOOLS_PACK([[id: 'tube'], [file('day 1.txt'), file('notes')]])
    MGCTOOLS_SIMULATE(MGCTOOLS_PACK.out.pool)
    MGCTOOLS_UNPACK(MGCTOOLS_SIMULATE.out.reads)
    MGCTOOLS_STATS(MGCTOOLS_SIMULATE.out.reads, MGCTOOLS_PACK.out.pool)
    MGCTOOLS_ASSEMBLE([[id: 'broken'], file('broken.fastq')])
    channel.topic('versions').map { entry -> entry.join(' ') }.collectFile(name: 'versions', storeDir: 'results', newLine: true)
}
