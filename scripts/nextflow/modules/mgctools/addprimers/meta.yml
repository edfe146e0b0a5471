name: mgctools_addprimers
description: "Primer sites, tag and padding around each payload."
keywords:
  - DNA data storage
  - primers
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
    - payloads:
        type: file
        description: Payloads from encode
        ontologies:
          - edam: "http://edamontology.org/format_1929" # FASTA
output:
  oligos:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.flanked.fasta.gz":
          type: file
          description: The oligos, with primer sites
          pattern: "*.flanked.fasta.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1929" # FASTA
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.addprimers.json":
          type: file
          description: The run's figures
          pattern: "*.addprimers.json"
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
