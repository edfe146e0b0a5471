name: mgctools_decode
description: "The file; or corrected oligos with --inner-only, or solved packets with --packets."
keywords:
  - DNA data storage
  - decoding
  - error correction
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
        description: Files of reads, clusters, strands or corrected oligos, or a run's folder
        ontologies:
          - edam: "http://edamontology.org/format_1930" # FASTQ
          - edam: "http://edamontology.org/format_1929" # FASTA
          - edam: "http://edamontology.org/format_2572" # BAM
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
  oligos:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.corrected.gz":
          type: file
          description: With --inner-only, the corrected oligos
          pattern: "*.corrected.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1930" # FASTQ
            - edam: "http://edamontology.org/format_1929" # FASTA
  undecoded:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.undecoded.gz":
          type: file
          description: With `--undecoded NAME.undecoded.gz`, the reads for the next round
          pattern: "*.undecoded.gz"
          ontologies:
            - edam: "http://edamontology.org/format_1930" # FASTQ
            - edam: "http://edamontology.org/format_1929" # FASTA
  packets:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.packets":
          type: file
          description: With --packets, those that are solved
          pattern: "*.packets"
          ontologies: []
  report:
    - - meta:
          type: map
          description: The sample, as in `[id:'sample1']`
      - "*.decode.json":
          type: file
          description: The run's figures
          pattern: "*.decode.json"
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
