# The packages of pyproject.toml, for conda. After `conda env create`, run `pip install -e .`
name: factorgrid
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - exchange-calendars>=4.11
  - filelock>=3.13
  - h5netcdf>=1.6
  - h5py>=3.11
  - jinja2>=3.1
  - jsonschema>=4.21
  - lazy-loader>=0.4
  - matplotlib>=3.10
  - numpy>=2.1
  - openpyxl>=3.1
  - pandas>=3.0
  - psutil>=5.9
  - pyarrow>=17
  - pyyaml>=6
  - requests>=2.32
  - scipy>=1.15
  - statsmodels>=0.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.1
  - xlrd>=2
  - pip:
      - pandas-datareader>=0.11
      - snakemake[reports]>=9.27,<10
