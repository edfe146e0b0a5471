channels:
  - conda-forge
  - bioconda
dependencies:
  - conda-forge::pip
  - conda-forge::python=3.11
  - pip:
      # There is no Bioconda package, so this is the checkout that the module stands in.
      - ../../../../..
