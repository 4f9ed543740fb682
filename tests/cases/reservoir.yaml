# @package _global_
defaults:
  - /recipe/prestack
  - _self_

data:
  seismic:
    path: ["${input}/angle_08.sgy", "${input}/angle_17.sgy", "${input}/angle_26.sgy", "${input}/angle_35.sgy"]
    angles: [8, 17, 26, 35]
