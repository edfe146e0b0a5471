name: mgctools_cluster
description: "All reads of a sample, grouped by oligo. Reads without qualities stay FASTA within."
keywords:
  - DNA data storage
  - clustering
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
    - reads:
        type: file
        description: One or more files of reads
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_2572" # BAM
output:
  reads:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.clustered.fastq.gz":
          type: file
          description: The reads by cluster, each with a cluster=ID word
          pattern: "*.clustered.fastq.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1930" # FASTQ
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.cluster.json":
          type: file
          description: The run's figures
          pattern: "*.cluster.json"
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
