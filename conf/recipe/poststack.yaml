# @package _global_
# Absolute impedance from a stacked trace, line or cube, with the wavelet, background and prior from wells.
defaults:
  - /solver@stages.invert.solver: cgls
  - _self_

example: {use: reservoir_survey}

data:
  seismic:  {use: seismic, path: "${input}/stack.sgy", time: [null, null]}   # s
  logs:     {use: well_folder, path: "${input}/wells"}    # heads.csv, NAME.las, NAME_checkshots.csv; or `use: well` for one
  horizons: {use: horizons, paths: ["${input}/top.csv", "${input}/base.csv"], like: seismic}   # [] if there are none
  wells:    {use: tied_wells, wells: [logs], seismic: seismic, polarity: null, max_shift: 0.04, max_stretch: 0}   # s
  wavelet:  {use: well_wavelet, wells: wells, length: 0.16}            # s
  noise:    {use: well_noise, wells: wells, wavelet: wavelet, factor: 1}   # more stays nearer the background
  prior:    {use: well_prior, wells: wells, horizons: horizons, frequency: 8, continuity: 2}   # Hz, traces

unknowns:
  model:                                                  # ln impedance
    start: background
    preconditioners:
      inverse: {use: flat_beds, wells: wells, wavelet: wavelet, noise: noise, prior: prior}

operators:
  background:   {use: well_background, wells: wells, horizons: horizons, like: seismic, frequency: "${data.prior.frequency}"}
  reflectivity: {use: reflectivity, inputs: {x: model}, like: seismic}
  modelled:     {use: synthetic, inputs: {x: reflectivity}, wavelet: wavelet, like: seismic}
  whitening:    {use: prior_whitening, prior: prior, dips: seismic}
  impedance:    {use: elastic_property, inputs: {x: model}, quantity: impedance}

misfits:
  data: {predicted: modelled, observed: seismic, error: noise}

regularizers:
  departure: {of: model, reference: background, through: [whitening], weight: 1, scaling: absolute}

stages:
  invert:
    solver: {iterations: 40, tolerance: 3e-3}

outputs:
  impedance: {of: impedance}
  segy:      {of: impedance, file: impedance.sgy}

reports:
  wells: {use: reservoir, of: model, background: background, wells: wells, wavelet: wavelet, horizons: horizons}

validation:
  wells: []                                               # blind wells, such as [B]
