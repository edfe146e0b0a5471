name: mgctools_filter
description: "Exactly N oligos of each packet: FASTA, or with --format an order sheet."
keywords:
  - DNA data storage
  - filtering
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
    - candidates:
        type: file
        description: Oligos from encode --candidates, with or without primer sites
        ontologies:
          - edam: "http://edamontology.org/format_1929" # FASTA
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
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.filter.json":
          type: file
          description: The run's figures
          pattern: "*.filter.json"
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
