// The sample sheet, however a spreadsheet saved it.

include { sampleMeta } from './common'

// A file does not name its code page, so the last of these is a guess.
def charsetOf(sheet) {
    def bytes = sheet.bytes
    if (bytes.any { value -> value == 0 }) {
        return 'UTF-16'
    }
    new String(bytes, 'UTF-8').getBytes('UTF-8') == bytes ? 'UTF-8' : 'windows-1252'
}

def textOf(sheet) {
    new String(sheet.bytes, charsetOf(sheet)).replace('\uFEFF', '')
}

def cellsOf(line, delimiter) {
    // A delimiter counts only where an even number of quotes follows it.
    line.split(delimiter + '(?=(?:[^"]*"[^"]*")*[^"]*$)')
        .collect { cell -> cell.trim().replaceAll('^"(.*)"$', '$1').replace('""', '"').trim() }
}

// The rows below the header, as maps by lower-case heading.
def rowsOf(sheet, column) {
    def lines = textOf(sheet).readLines().findAll { line -> !line.startsWith('#') }
    def tables = [',', ';', '\t'].collect { delimiter ->
        lines.collect { line -> cellsOf(line, delimiter) }
            .findAll { cells -> cells.any() }
            .dropWhile { cells -> !cells*.toLowerCase().containsAll(['sample', column]) }
    }
    def table = tables.find { rows -> rows.size() > 1 }
    if (!table) {
        error "$sheet needs the columns 'sample' and '$column', and a row for each sample"
    }
    table.tail().collect { cells -> [table.head()*.toLowerCase(), cells].transpose().collectEntries() }
}

// [meta, row] for each sample. Each must have a name and a value in this column.
def readSamples(sheet, column) {
    def samples = rowsOf(sheet, column).collect { row ->
        if (!row.sample || !row[column]) {
            error "$sheet: a row lacks its sample or its $column: ${row.values().join(', ')}"
        }
        [sampleMeta(row.sample) + [tag: row.tag?.toUpperCase() ?: ''], row]
    }
    def guessed = samples*.first().find { meta -> meta.name =~ /[^\x00-\x7F]/ }
    if (guessed && charsetOf(sheet) == 'windows-1252') {
        log.warn(
            "$sheet: the text is not UTF-8, so it is read as Western European (Windows-1252), and a sample " +
                "is named '$guessed.name'; if that is wrong, save the sheet as \"CSV UTF-8\""
        )
    }
    [id: 'names', tag: 'tags'].each { key, plural ->
        def twins = samples*.first().groupBy { meta -> meta[key].toLowerCase() }.values().find { metas -> metas.size() > 1 }
        if (twins) {
            error "$sheet: ${twins*.name.join(' and ')} need different $plural"
        }
    }
    samples
}
