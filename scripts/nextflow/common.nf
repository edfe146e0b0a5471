// What the write and the read workflow share.

def requirePrimers() {
    if (!params.forward || !params.reverse == !params.reverse_site) {
        error "Give the primers: --forward, and either --reverse or --reverse_site"
    }
}

// From Nextflow 25.10, what is typed on the command line arrives as a string.
def wholeNumber(name, least) {
    def text = params[name].toString()
    if (!text.isLong() || text.toLong() < least) {
        error "--$name takes a whole number, $least or more; not '$text'"
    }
    text.toLong()
}

def isOn(name) {
    def text = (params[name] ?: false).toString().toLowerCase()
    def on = text in ['true', 'yes', 'on', '1']
    if (!on && !(text in ['false', 'no', 'off', '0'])) {
        error "--$name takes true or false; not '${params[name]}'"
    }
    on
}

// One item or several, as a list. A path is itself iterable, so the usual idioms split it.
def listOf(items) {
    items instanceof List ? items : [items]
}

// From [sample, place, item] to [sample, its items in order of place].
def gather(items) {
    items.map { meta, place, item -> [meta, [place, item]] }
        .groupTuple()
        .map { meta, placed -> [meta, placed.toSorted { pair -> pair.first() }*.last()] }
}

// Of a task's report. That of a stub has none.
def figuresIn(report) {
    new groovy.json.JsonSlurper().parseText(report.getText('UTF-8'))
}

def warningsIn(report) {
    figuresIn(report).warnings ?: []
}

// A task's own warnings stay in its folder, where nobody looks after a run that went well.
def showWarnings(reports) {
    reports.subscribe { meta, report -> warningsIn(report).each { text -> log.warn("$meta.name: $text") } }
}

// A sample's `name` is the user's; its `id` is safe in a command line.
def sampleMeta(name) {
    [id: name.replaceAll(/[^\w.]/, '_'), name: name]
}

// The versions that the tasks send to their topic, as one YAML file.
def saveVersions(versions) {
    versions
        .map { name, tool, version -> "\"$name\":\n    $tool: $version\n".toString() }
        .unique()
        .collectFile(name: 'versions.yml', storeDir: params.outdir, sort: true)
}
