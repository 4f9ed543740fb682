# What all recipes share. `invframe list recipe` shows the recipes.
defaults:
  - _self_
  - executor: threads
  - recipe: fwi_early_arrival
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

name: ${hydra:runtime.choices.recipe}
input: null   # the folder that holds the recipe's files; unset, a built-in example is generated
seed: 0
validation:
  gathers: []
tracking:
  uri: null

hydra:
  output_subdir: null
  run:
    dir: runs/${name}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: runs/${name}/sweep_${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ${hydra.job.num}
