# @package _global_
defaults:
  - /recipe/lsrtm
  - _self_
