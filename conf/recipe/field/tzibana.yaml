# @package _global_
# Line TZI19-1 at Lake Tzibana, Chiapas (Buecker et al. 2020, CC-BY 4.0), mended as the checks of a line advise.
defaults:
  - /recipe/refraction
  - _self_

example: null

data:
  observed:
    topography: ${input}/topo.txt   # the pick file has no elevations
    mend:                           # the field notes agree: shot 18 repeats 17, and the count then ran one place ahead
      skip_shots: [18]
      source_x: {19: 82.5, 20: 87.5, 21: 92.5, 22: 97.5, 23: 102.5, 24: 107.5, 25: 112.5}   # m
  picks:
    mend: {skip_picks: [[40, 47.5]]}   # 22 ms before its reciprocal
operators:
  early: {shift: 2.5}               # m; the picks count x from the first shot, the headers from the first geophone
validation:
  gathers: [3, 8, 13, 19, 24]
