# @package _global_
# Blocky interval velocities from check-shot times.
input: .

data:
  observed: {use: table, path: "${input}/times.csv"}
  start:    {use: constant, value: 2500, unit: m/s, axes: {z: {last: 990, step: 10}}}

unknowns:
  vp: {start: start}

operators:
  modelled: {use: checkshot, inputs: {vp: vp}, receivers: observed, offset: 50}   # m

misfits:
  times: {predicted: modelled, observed: observed}

regularizers:
  blocky: {of: vp, through: [{use: derivative, axes: [z]}], norm: {use: l1, threshold: 0.03}, weight: 1e-3}

stages:
  invert:
    solver: {use: gauss_newton, iterations: 30}
