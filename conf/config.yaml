# What all recipes share. `invframe list recipe` shows the recipes.
defaults:
  - _self_
  - executor: threads
  - recipe: fwi_early_arrival
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

name: null    # of the run's folder and MLflow experiment; unset, that of the recipe or its file
input: null   # the folder that holds the recipe's files; unset, a built-in example is generated
seed: 0
validation:
  gathers: []
  folds: null
tracking:
  uri: null   # the MLflow store; unset, MLFLOW_TRACKING_URI or else runs/mlflow.db

hydra:
  output_subdir: null
  run:
    dir: runs/${name}/${stamp:}   # the date, the time and a random suffix
  sweep:
    dir: runs/${name}/sweep_${stamp:}
    subdir: ${hydra.job.num}
