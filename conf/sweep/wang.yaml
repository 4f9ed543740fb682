# @package _global_
# Wang et al.'s comparisons on the built-in marine line: VTI with and without a well, and with and without Q.
defaults:
  - override /recipe: fwi_vti

minimize: vp_error_ratio

hydra:
  sweeper:
    params:
      +experiment/wang: vti,no_well,isotropic,visco,lossless
