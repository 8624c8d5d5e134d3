# The packages of pyproject.toml, for conda. After `conda env create`, run `pip install -e .`
name: factorgrid
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14 # later ones lack wheels for some dependencies
  - pip
  - filelock>=3.22
  - h5netcdf>=1.6
  - h5py>=3.11
  - jinja2>=3.1.5
  - jsonschema>=4.21
  - lazy-loader>=0.4
  - matplotlib>=3.10
  - numpy>=2.0.2
  - openpyxl>=3.1.5
  - packaging>=24.2
  - pandas>=2.2.2
  - psutil>=5.9.5
  - pyarrow>=17
  - pyyaml>=6
  - requests>=2.32
  - scipy>=1.14
  - statsmodels>=0.14.5
  - tqdm>=4.66
  - xarray>=2025.1.2
  - xlrd>=2.0.1
  # From pip, because conda-forge may lack these or have only older releases.
  - pip:
      - exchange-calendars>=4.13.3
      - pandas-datareader>=0.11
      - snakemake[reports]>=9.20,<9.28
      - threadpoolctl>=3.7
      - yfinance>=0.2.66,<1.10
