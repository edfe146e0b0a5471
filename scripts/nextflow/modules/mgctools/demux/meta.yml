name: mgctools_demux
description: "Reads, or two files of mates, to a file of payloads for each sample of the sheet."
keywords:
  - DNA data storage
  - demultiplexing
  - trimming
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
        description: With meta.single_end, files of reads; otherwise the first and the second mates
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_2572" # BAM
  - sheet:
      type: file
      description: "A table of sample and tag, or [] for one sample named untagged"
      ontologies:
        - edam: "http://edamontology.org/format_3752" # CSV
output:
  payloads:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "payloads/*.fastq.gz":
          type: file
          description: A file for each sample, named after it
          pattern: "payloads/*.fastq.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1930" # FASTQ
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.demux.json":
          type: file
          description: The run's figures
          pattern: "*.demux.json"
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
