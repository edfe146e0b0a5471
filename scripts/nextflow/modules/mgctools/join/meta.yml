name: mgctools_join
description: "The file, from the packets that several tasks have solved."
keywords:
  - DNA data storage
  - decoding
  - gather
tools:
  - mgctools:
      description: Store files in synthetic DNA with the DNA-MGC+ codec
      doi: 10.48550/arXiv.2603.14527
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, as in `[id:'sample1']`
    - packets:
        type: file
        description: What `decode --packets` wrote
        ontologies: []
output:
  decoded:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.decoded":
          type: file
          description: The stored file
          pattern: "*.decoded"
          ontologies: []
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.join.json":
          type: file
          description: The run's figures
          pattern: "*.join.json"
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
