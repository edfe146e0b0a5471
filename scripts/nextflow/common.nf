// What the write and the read workflow share.

def requirePrimers() {
    if (!params.forward || !params.reverse == !params.reverse_site) {
        error "Give the primers: --forward, and either --reverse or --reverse_site"
    }
}

// A sample's `name` is the user's; its `id` is safe in a command line.
def sampleMeta(name) {
    [id: name.replaceAll(/[^\w.]/, '_'), name: name]
}

// One item or several, as a list. A path is itself iterable, so the usual idioms split it.
def listOf(items) {
    items instanceof List ? items : [items]
}

def saveVersions(versions) {
    versions.map { it.text }.unique().collectFile(name: 'versions.yml', storeDir: params.outdir, sort: true)
}
