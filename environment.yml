# For conda users: `conda env create`, then `pip install --no-deps .` in the new environment.
# A test keeps this list equal to that in pyproject.toml.
name: eigenladder
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - h5py>=3.11
      - jinja2>=3.1
      - llvmlite>=0.50
      - matplotlib>=3.10
      - meshio==5.3.5
      - netgen-mesher==6.2.2608
      - ngsolve==6.2.2608
      - numba>=0.68
      - numpy>=2.4
      - pandas>=3.1
      - psutil>=5.9
      - pydantic>=2.12
      - pymetis>=2025.2; sys_platform != 'win32'
      - python-flint>=0.9
      - pyyaml>=6.0
      - scipy>=1.17
      - seaborn>=0.13
      - snakemake>=9.27,<9.28
      - snakemake-executor-plugin-cluster-generic>=1.0
      - snakemake-executor-plugin-slurm>=2.8
      - threadpoolctl>=3.5
      - tqdm>=4.66
