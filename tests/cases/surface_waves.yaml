# @package _global_
defaults:
  - /recipe/fwi_surface_waves
  - _self_

data:
  observed: {path: "${input}/observed.sgy"}
  model:    {use: grid, path: "${input}/start.nc", variable: vs, step: {x: 0.5, z: "${.x}"}}
  model_vp: {use: grid, path: "${input}/start.nc", variable: vp}
  model_density: {use: grid, path: "${input}/start.nc", variable: density, step: "${data.model.step}"}
  force:    {use: table, path: "${input}/wavelet.csv"}
unknowns:
  vs: {start: model}
operators:
  vp:       {factor: null, start: model_vp, x_start: model}
  modelled: {inputs: {density: model_density, wavelet: force}, absorbing_cells: 20}
misfits:
  waveform: {observed: observed, through: [far, band, unit]}   # the source is a line, and known
constraints:
  range: {lower: 100, upper: 480}
stages:
  multiscale:
    each: {data.model.step.x: [0.8, 0.8, 0.5]}
