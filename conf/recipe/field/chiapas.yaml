# @package _global_
# Line MET19-5b at Lake Metzabok, Chiapas (Buecker et al. 2020, CC-BY 4.0); five shots are left out and scored.
defaults:
  - /recipe/refraction
  - _self_

example: null

data:
  observed: {topography: null}   # the line is flat
operators:
  early: {shift: 2.5}            # m; the picks count x from the first shot, the headers from the first geophone
validation:
  gathers: [3, 8, 13, 18, 23]
