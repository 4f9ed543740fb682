# @package _global_
defaults:
  - /recipe/tomography
  - _self_
