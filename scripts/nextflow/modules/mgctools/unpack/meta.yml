name: mgctools_unpack
description: "The raw reads of a tube that pack wrote, to a folder of its files."
keywords:
  - DNA data storage
  - archive
  - decoding
tools:
  - mgctools:
      description: Store files in synthetic DNA with the DNA-MGC+ codec
      doi: 10.48550/arXiv.2603.14527
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, as in `[id:'sample1']`
    - reads:
        type: file
        description: Files of raw reads, or a run's folder
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_2572" # BAM
output:
  restored:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.restored":
          type: directory
          description: The files, under their own names
          pattern: "*.restored"
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.unpack.json":
          type: file
          description: The run's figures
          pattern: "*.unpack.json"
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
