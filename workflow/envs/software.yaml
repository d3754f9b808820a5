# The software behind every rule, for Snakemake's lint and report. Rules always run in the
# environment that runs Snakemake, so conda is never needed. requirements.txt pins the versions.
channels: [conda-forge]
dependencies:
  - python >=3.11
  - h5py
  - jinja2
  - matplotlib
  - numba
  - numpy
  - pandas
  - pydantic
  - pyedr
  - pyyaml
  - rich
  - scipy
  - stacie
  - typer
