name: mgctools_assemble
description: "Reads of broken molecules, joined into strands."
keywords:
  - DNA data storage
  - assembly
  - degraded DNA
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
        description: One or more files of single or merged reads
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_2572" # BAM
output:
  strands:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.assembled.fastq.gz":
          type: file
          description: The strands, with N for unread bases
          pattern: "*.assembled.fastq.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1930" # FASTQ
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.assemble.json":
          type: file
          description: The run's figures
          pattern: "*.assemble.json"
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
