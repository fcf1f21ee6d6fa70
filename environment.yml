# conda env create -f environment.yml, then in it: pip install --no-deps .
# The packages are those of pyproject.toml; tests/test_packaging.py keeps the two lists equal.
name: tidebeam
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15  # CVXPY has no wheel for 3.15, so pip would compile it
  - pip
  - pip:
      - clarabel>=0.11
      - cvxpy>=1.9.2
      - global-land-mask>=1.0
      - h5py>=3.11
      - hydra-core>=1.3
      - inflate64>=1.0
      - jinja2>=3.1
      - joblib>=1.4
      - matplotlib>=3.9
      - netcdf4>=1.7.2
      - numba>=0.64
      - numpy>=2.4.5
      - omegaconf>=2.3
      - openpyxl>=3.1
      - packaging>=24
      - pandas>=2.3.3
      - platformdirs>=4
      - pyais>=2.8
      - pyarrow>=17
      - pydantic>=2.11
      - pyproj>=3.6
      - pyyaml>=6.0.3
      - scipy>=1.15
      - scs>=3.2.5
      - sgp4>=2.23
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
      - threadpoolctl>=3.5
      - tqdm>=4.66
      - tzdata>=2024.1
      - xarray>=2025.1
      - zstandard>=0.23
