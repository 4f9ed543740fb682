# @package _global_
# A land refraction line from a folder of shot records: a tomogram of the picks, then picks and waveforms together.
defaults:
  - /norm@misfits.phase.norm: l2
  - /norm@misfits.times.norm: student_t
  - /solver@stages.tomography.solver: gauss_newton
  - /solver@stages.signature.solver: lbfgs
  - /solver@stages.multiscale.solver: lbfgs
  - _self_

example: {use: hammer_line}

data:
  observed:
    use: traces
    path: ${input}
    gather: shot
    time: [null, null]
    topography: ${data.picks.path}
    topography_shift: null
    datum: 0                                                    # m; z is this minus the elevation
  picks:   {use: table, path: "${input}/*.sgt|*.pck", otherwise: {use: first_breaks, survey: observed}}
  matched: {use: matched_picks, of: picks, like: observed, shift: "${operators.early.shift}"}
  picked:  {use: pick_gathers, picks: matched, like: observed}
  errors:  {use: pick_errors, picks: picked}

  # The scales of the line. A number may stand wherever a multiple of one does.
  spacing:        {use: line_scale, picks: picked, measure: spacing}
  slowest:        {use: line_scale, picks: picked, measure: slowest}
  fastest:        {use: line_scale, picks: picked, measure: fastest}
  period:         {use: line_scale, picks: picked, measure: period, records: observed}
  frequency:      {use: line_scale, picks: picked, measure: frequency, records: observed}
  wavelength:     {use: line_scale, picks: picked, measure: wavelength, records: observed}
  top_wavelength: {use: line_scale, picks: picked, measure: top_wavelength, records: observed}
  near_field:     {use: line_scale, picks: picked, measure: near_field, records: observed}

  ground:  {use: ground, survey: observed}
  grid:    {use: line_grid, survey: observed, step: null, coarsest: 0.2 * top_wavelength, depth: null, margin: spacing}
  fitted:  {use: fitted_profile, picks: picked, slowest: "${constraints.range.lower}", fastest: "${constraints.range.upper}"}
  start:   {use: profile, like: grid, of: fitted, surface: ground}
  mesh:    {use: finer_grid, of: start}
  solid:   {use: profile, like: grid, depths: [-0.5, 0], values: [0, 1], unit: "1", surface: ground}
  wavelet: {use: ricker, frequency: frequency, delay: 0.6 * period}
  impulse: {use: impulse, like: observed, half_length: period, width: 0.1 * period}
  typical: {use: mean_arrival, records: observed, picks: picked, period: period}
  rays:    {use: ray_lengths, vp: vp, survey: picked, topography: ground}

unknowns:
  vp:
    start: tomogram
    preconditioners:
      solid:        {use: mask, weights: solid}                 # the air keeps its start
      smoothing:    {use: smoothing, lengths: {x: 0.6 * wavelength, z: 0.1 * wavelength}}
      illumination: {use: illumination}
  tomogram:
    start: start
    parameterization: {use: logarithm}
    preconditioners: {smooth: {use: inverse_roughness, vertical: "${operators.rough.vertical}"}}
  signature: {start: impulse}                                   # turns the wavelet into the source of all shots

operators:
  fine:     {use: resample, inputs: {x: vp}, like: mesh}
  first:    {use: resample, inputs: {x: tomogram}, like: mesh}
  arrivals: {use: eikonal, inputs: {vp: fine}, survey: picked, topography: ground}
  breaks:   {use: eikonal, inputs: {vp: first}, survey: picked, topography: ground}
  expected: {use: eikonal, inputs: {vp: first}, survey: observed, topography: ground}
  change:   {use: logarithm, inputs: {x: tomogram, y: start}}
  rough:    {use: roughness, vertical: 0.2}
  modelled:
    use: acoustic
    inputs: {vp: vp, wavelet: wavelet}
    survey: observed
    until: needed
    top: free
    topography: ground
    source: vertical
    receiver: vertical
  signed:  {use: convolve, inputs: {x: modelled, kernel: signature}}
  placed:  {use: delayed_wavelet, inputs: {wavelet: typical}, times: expected, like: observed}
  trim:
    use: trim
    picks: picked
    after: ["${operators.early.length}", "${operators.early.taper}", "${data.impulse.half_length}"]
    step: 0.05 * period
  needed:  {use: trim, inputs: {x: observed}, picks: picked, after: "${operators.trim.after}", step: "${operators.trim.step}"}
  far:     {use: offsets, nearest: near_field}                  # nearer traces hold mostly surface waves
  band:    {use: bandpass, low: 0.4 * frequency, high: 1.5 * frequency}
  early:   {use: window, picks: picks, shift: null, before: 0.2 * period, length: 0.8 * period, taper: 0.4 * period}
  balance: {use: normalize_traces, within: [early, band]}       # so that every trace has a say in the source
  source:  {use: source_filter, half_length: 0.8 * period, step: 0.1 * period, within: [early, band]}
  unit:    {use: normalize_traces}

misfits:
  phase: {predicted: signed, observed: observed, through: [trim, far, balance, source, early, band, unit]}
  times: {predicted: arrivals, observed: picked, error: errors, norm: {threshold: 1.5}, scaling: mean, weight: 0.5}

regularizers:
  smooth:    {of: vp, reference: tomogram, through: [{use: derivative}], weight: 0.01}
  roughness: {of: change, through: [rough], weight: 30, scaling: absolute}

constraints:
  range: {use: bounds, of: vp, lower: 0.4 * slowest, upper: fastest}
  alike: {use: bounds, of: tomogram, lower: "${constraints.range.lower}", upper: "${constraints.range.upper}"}
  near:  {use: bounds, of: vp, upper: 1.5 * tomogram}           # keeps the time step long
  edges: {use: frozen, of: vp, edges: {x: both, z: last}}       # they stand for all that lies outside

stages:
  tomography:
    unknowns: [tomogram]
    terms: [times, roughness]
    set: {misfits.times: {predicted: breaks, scaling: absolute, weight: 1}}
    solver: {iterations: 15, tolerance: 0.003}
  signature:
    unknowns: [signature]
    set: {misfits.phase: {predicted: signed, through: [trim, far, early, band, unit]}, operators.early.expected: expected}
    solver: {iterations: 15, tolerance: 0.001}
  multiscale:
    unknowns: [vp]
    set: {operators.early.expected: expected, operators.source.zero_phase: true}
    each: {operators.band.high: [0.9 * frequency, 1.15 * frequency, 1.5 * frequency]}
    solver: {iterations: 10}

validation:
  misfits: [phase]
  rivals: {tomogram: {vp: tomogram}, wavelet: {signed: placed}}

reports:
  line:     {use: line_checks, survey: observed, picks: picks, picked: picked}
  fit:      {use: pick_fit, observed: picked, predicted: arrivals, errors: errors, rays: rays, rivals: {tomogram: breaks}}
  section:  {use: section, of: vp, ground: ground, coverage: rays, stations: picked, datum: "${data.observed.datum}"}
  tomogram: {use: section, of: tomogram, ground: ground, coverage: rays, stations: picked, datum: "${data.observed.datum}"}
  curves:   {use: time_distance, observed: picked, predicted: arrivals}
  records:  {use: wiggles, survey: observed, observed: picked, predicted: arrivals}
