name: mgctools_pack
description: "Files and folders to a checked pool, or with --format an order sheet, and the tube's label."
keywords:
  - DNA data storage
  - archive
  - oligo pool
tools:
  - mgctools:
      description: Store files in synthetic DNA with the DNA-MGC+ codec
      doi: 10.48550/arXiv.2603.14527
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, as in `[id:'sample1']`
    - documents:
        type: file
        description: The files and folders to store, each under its own name
        ontologies: []
output:
  pool:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.pool.{fasta.gz,csv}":
          type: file
          description: The oligos to order
          pattern: "*.pool.{fasta.gz,csv}"
          ontologies:
            - edam: "http://edamontology.org/format_1929" # FASTA
            - edam: "http://edamontology.org/format_3752" # CSV
  label:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.label.html":
          type: file
          description: The page to keep with the tube
          pattern: "*.label.html"
          ontologies:
            - edam: "http://edamontology.org/format_2331" # HTML
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.pack.json":
          type: file
          description: The run's figures
          pattern: "*.pack.json"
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
