name: mgctools_simulate
description: "One or more pools, mixed and sequenced in silico. Pairs are interleaved."
keywords:
  - DNA data storage
  - simulation
  - reads
tools:
  - mgctools:
      description: Store files in synthetic DNA with the DNA-MGC+ codec
      doi: 10.48550/arXiv.2603.14527
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, as in `[id:'sample1']`
    - pools:
        type: file
        description: One or more pools or order sheets
        ontologies:
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_3752" # CSV
output:
  reads:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.simulated.fastq.gz":
          type: file
          description: The reads
          pattern: "*.simulated.fastq.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1930" # FASTQ
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.simulate.json":
          type: file
          description: The run's figures
          pattern: "*.simulate.json"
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
  versions:
    - versions.yml:
        type: file
        description: The tool's version again, for pipelines that do not read the topic
        pattern: "versions.yml"
        ontologies:
          - edam: "http://edamontology.org/format_3750" # YAML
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
