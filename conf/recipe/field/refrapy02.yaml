# @package _global_
# Refrapy's second field example (Guedes, Maciel and Rocha 2022, MIT): three spreads over 12 m of relief.
defaults:
  - /recipe/refraction
  - _self_

example: null

data:
  observed: {datum: 607}   # m; puts z = 0 just above the highest station
validation:
  gathers: [4, 8]
