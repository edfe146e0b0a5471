name: mgctools_primers
description: "Primer pairs, or with --tags tags, that can share a tube."
keywords:
  - DNA data storage
  - primer design
  - barcodes
tools:
  - mgctools:
      description: Store files in synthetic DNA with the DNA-MGC+ codec
      doi: 10.48550/arXiv.2603.14527
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, as in `[id:'sample1']`
    - avoid:
        type: file
        description: "Tables of primers or tags that are in use already, or [] for none"
        ontologies:
          - edam: "http://edamontology.org/format_3752" # CSV
output:
  primers:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.primers.csv":
          type: file
          description: A table of name,forward,reverse or of name,tag
          pattern: "*.primers.csv"
          ontologies:
            - edam: "http://edamontology.org/format_3752" # CSV
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.primers.json":
          type: file
          description: The run's figures
          pattern: "*.primers.json"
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
