# micromamba create -f environment.yml, from the project's folder. The versions are those of
# requirements.txt; pip supplies the ones that conda-forge lacks.
name: adaw
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - filelock=4.2.0
  - ipykernel=7.4.0
  - joblib=1.6.0
  - jupyterlab=4.6.4
  - matplotlib-base=3.11.2
  - numpy=2.4.6
  - pandas=3.0.6
  - papermill=2.7.0
  - psutil=7.2.2
  - scipy=1.17.1
  - seaborn-base=0.13.2
  - tqdm=4.70.1
  - pip:
      - lazy-loader==0.6
      - moocore==0.3.2
      - numba==0.68.1
      - plotly==7.3.0
      - pymoo==0.6.2
      - typst==0.15.2
      - webencodings==0.6.1
      - -e .
