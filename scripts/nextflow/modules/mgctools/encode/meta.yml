name: mgctools_encode
description: "A file to its oligos, or with --candidates to more than are needed."
keywords:
  - DNA data storage
  - encoding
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
    - document:
        type: file
        description: The file to store
        ontologies: []
output:
  oligos:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.payloads.fasta.gz":
          type: file
          description: The payloads, without primer sites
          pattern: "*.payloads.fasta.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1929" # FASTA
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.encode.json":
          type: file
          description: The run's figures
          pattern: "*.encode.json"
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
