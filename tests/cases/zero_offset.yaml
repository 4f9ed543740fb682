# @package _global_
defaults:
  - /recipe/zero_offset
  - _self_

data:
  observed: {time: [0.1, 2.0]}
operators:
  ghosted: {source_depth: 7, receiver_depth: 9}
stages:
  invert:
    solver: {noise: 0.5}
