# @package _global_
# Elastic properties from the angle gather at Volve's deviated well 15/9-19A (Equinor Open Data Licence).
# `input` is the folder marine/volve, and the well's files are in wells/volve beside it. The well is not blind.
defaults:
  - /recipe/prestack
  - _self_

example: null

data:
  seismic: {path: "${input}/volve_15_9_19A_gather.sgy", angles: null, angle_range: [4, 36], time: [2.40, 2.79]}   # s
  logs: null
  well:
    use: well
    name: 19A
    logs: ${input}/../../wells/volve/15_9-19.csv
    deviation: ${input}/../../wells/volve/volve_path_15_9-19_A.txt
    checkshots: {path: "${input}/../../wells/volve/volve_checkshot_15_9_19A.txt", units: {time: ms}}
    curves: {vp: DT, vs: DTS, density: RHOB}
  horizons: {paths: []}
  wells: {wells: [well]}
  wavelet: {each_angle: false, length: 0.3}   # s; the data peak near 15 Hz, and one short log cannot give 33 wavelets
