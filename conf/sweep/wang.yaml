# @package _global_
# Wang et al.'s comparisons on the built-in marine line: VTI with and without a well, and with and without Q.
# Each experiment chooses its recipe; one chosen here would overrule them.
name: wang
minimize: vp_error_ratio
reports:
  image: {use: migration}   # the stacks of the start and of the result, as in the paper's Figure 3

hydra:
  sweeper:
    params:
      +experiment/wang: vti,no_well,isotropic,visco,lossless
