# conda env create -f environment.yml, then in it: pip install --no-deps -e .
# The packages are those of pyproject.toml; tests/test_packaging.py keeps the two lists equal.
name: tidebeam
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - pip:
      - clarabel>=0.11
      - cvxpy>=1.9.2
      - filelock>=3.16
      - hydra-core>=1.3
      - jinja2>=3.1
      - joblib>=1.4
      - matplotlib>=3.9
      - netcdf4>=1.7
      - numba>=0.61
      - numpy>=2.0
      - omegaconf>=2.3
      - pandas>=2.2
      - platformdirs>=4
      - pydantic>=2.9
      - pyproj>=3.6
      - pyyaml>=6
      - scipy>=1.14
      - scs>=3.2
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
      - threadpoolctl>=3.5
      - tqdm>=4.66
      - tzdata>=2024.1
      - xarray>=2025.1
      - zstandard>=0.23
