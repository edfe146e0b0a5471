name: mgctools_bin
description: "Reads to bins by the key of a round or, with --by-packet, corrected oligos to bins by packet."
keywords:
  - DNA data storage
  - binning
  - scatter
tools:
  - mgctools:
      description: Store files in synthetic DNA with the DNA-MGC+ codec
      doi: 10.48550/arXiv.2603.14527
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, as in `[id:'sample1']`
    - records:
        type: file
        description: Files of trimmed reads, or of corrected oligos
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
    - bins:
        type: integer
        description: How many bins to make
    - like:
        type: file
        description: Reads to make the bins even for, the same for all parts of a run; or `[]`
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
output:
  bins:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.bins/*.gz":
          type: file
          description: A file for each bin that has records
          pattern: "*.bins/*.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1930" # FASTQ
            - edam: "http://edamontology.org/format_1929" # FASTA
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.bin.json":
          type: file
          description: The run's figures
          pattern: "*.bin.json"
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
