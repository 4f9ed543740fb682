# @package _global_
# First-break tomography from a pick file alone, along a line, between boreholes or in 3D.
defaults:
  - /norm@misfits.times.norm: student_t
  - /solver@stages.tomography.solver: gauss_newton
  - _self_

example: {use: picked_survey, layout: line}   # or crosshole, or area

data:
  picks:   {use: table, path: "${input}/*.sgt|*.pck|picks.csv", line: auto}
  picked:  {use: pick_gathers, picks: picks}
  errors:  {use: pick_errors, picks: picked}
  spacing: {use: line_scale, picks: picked, measure: spacing}
  slowest: {use: line_scale, picks: picked, measure: slowest}
  fastest: {use: line_scale, picks: picked, measure: fastest}
  grid:    {use: line_grid, survey: picked, margin: spacing, dimensions: auto}
  ground:  {use: ground, survey: picked, dimensions: "${data.grid.dimensions}"}
  fitted:  {use: fitted_profile, picks: picked, slowest: "${constraints.range.lower}", fastest: "${constraints.range.upper}"}
  start:   {use: profile, like: grid, of: fitted, surface: ground}
  mesh:    {use: finer_grid, of: start}
  on_time: {use: constant, unit: s}
  rays:    {use: ray_lengths, vp: vp, survey: picked, topography: "${operators.arrivals.topography}"}

unknowns:
  vp:
    start: start
    parameterization: {use: logarithm}
    preconditioners: {smooth: {use: inverse_roughness, vertical: "${operators.rough.vertical}"}}
  delay: {start: on_time, per_gather: true}

operators:
  fine:     {use: resample, inputs: {x: vp}, like: mesh}
  arrivals: {use: eikonal, inputs: {vp: fine, delay: delay}, survey: picked, topography: ground}
  change:   {use: logarithm, inputs: {x: vp, y: start}}
  rough:    {use: roughness, vertical: 0.2}

misfits:
  times: {predicted: arrivals, observed: picked, error: errors, norm: {threshold: 1.5}}

regularizers:
  smooth: {of: change, through: [rough], weight: 30, scaling: absolute}

constraints:
  range: {use: bounds, of: vp, lower: 0.4 * slowest, upper: fastest}

stages:
  tomography:
    unknowns: [vp]
    solver: {iterations: 15, tolerance: 0.003}

reports:
  line:    {use: line_checks, picks: picks}
  fit:     {use: pick_fit, observed: picked, predicted: arrivals, errors: errors, rays: rays}
  section: {use: section, of: vp, ground: ground, coverage: rays, stations: picked}
  curves:  {use: time_distance, observed: picked, predicted: arrivals}
