# @package _global_
defaults:
  - /recipe/taup
  - _self_

unknowns:
  vp: {parameterization: {axes: {z: {first: 200, last: 2400}}}}
operators:
  mute: {depth: 2400}
constraints:
  water: {region: {z: [null, 200]}}
