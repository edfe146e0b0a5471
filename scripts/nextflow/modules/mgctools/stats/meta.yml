name: mgctools_stats
description: "The figures of a pool or, given the pool as a reference, the coverage and errors of its reads."
keywords:
  - DNA data storage
  - quality control
  - coverage
tools:
  - mgctools:
      description: Store files in synthetic DNA with the DNA-MGC+ codec
      doi: 10.48550/arXiv.2603.14527
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, as in `[id:'sample1']`
    - sequences:
        type: file
        description: A pool, or files of its reads
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_2572" # BAM
  - - meta2:
        type: map
        description: The pool, as in `[id:'pool1']`
    - reference:
        type: file
        description: "The pool that was sequenced, or [] to measure a pool"
        ontologies:
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_3752" # CSV
output:
  table:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.stats.tsv.gz":
          type: file
          description: A row for each oligo
          pattern: "*.stats.tsv.gz"
          ontologies:
            - edam: "http://edamontology.org/format_3475" # TSV
  html:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.stats.html":
          type: file
          description: A page with plots
          pattern: "*.stats.html"
          ontologies:
            - edam: "http://edamontology.org/format_2331" # HTML
  multiqc:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*_mqc.json":
          type: file
          description: Custom content for MultiQC
          pattern: "*_mqc.json"
          ontologies:
            - edam: "http://edamontology.org/format_3464" # JSON
  profile:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.profile.json":
          type: file
          description: With a reference, the measured channel, for --profile
          pattern: "*.profile.json"
          ontologies:
            - edam: "http://edamontology.org/format_3464" # JSON
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.stats.json":
          type: file
          description: The run's figures
          pattern: "*.stats.json"
          ontologies:
            - edam: "http://edamontology.org/format_3464" # JSON
  versions_mgctools:
    - - "${task.process}":
          type: string
          description: The process
      - mgctools:
          type: string
          description: The tool
      - "mgctools --version | sed 's/mgctools //'":
          type: eval
          description: The tool's version
topics:
  versions:
    - - "${task.process}":
          type: string
          description: The process
      - mgctools:
          type: string
          description: The tool
      - "mgctools --version | sed 's/mgctools //'":
          type: eval
          description: The tool's version
authors:
  - The mgctools maintainers
maintainers:
  - The mgctools maintainers
