# @package _global_
# The seven experiments in Table 1 of Minkoff and Symes on the built-in gas sand; the sixth is four runs.
defaults:
  - override /recipe: taup

minimize: misfit

hydra:
  sweeper:
    params:
      +experiment/minkoff_symes: 1_semblance,2_unfiltered,3_air_gun,4_isotropic,5_anisotropic,6_cmp1,6_cmp5,6_cmp7,6_cmp11,7_elastic
