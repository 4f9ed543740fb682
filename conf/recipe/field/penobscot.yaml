# @package _global_
# Impedance along a crossline of Penobscot, from well L-30 (Nova Scotia Department of Energy, CNSOPB, dGB; CC-BY-SA).
# `input` is the folder marine/penobscot, and the log is in wells/penobscot beside it. The well is not blind.
defaults:
  - /recipe/poststack
  - _self_

example: null

data:
  seismic:  {path: "${input}/penobscot_xl1155.sgy", time: [0.98, 2.82]}   # s
  logs:     null
  L-30:     {use: well, logs: "${input}/../../wells/penobscot/L-30.las", at: {inline: 1190}, first_time: 0.414}   # s
  horizons: {paths: []}
  wells:    {wells: [L-30], max_stretch: 0.012}   # s; there are no checkshots
