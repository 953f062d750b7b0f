# The mean exit time from a lake with an island, whose outline is read from a file. Its lengths are in metres.
name: lake
problems:
  lake: {source: 1, domain: {polygon: {file: lake.geojson}}}
sweep: {problem: lake, beta: [0.5, 1, 1.5], lambda: 0.01, accuracy: 1e-5}
probes: [[462030, 5250030]]
labels: {x: easting (m), y: northing (m)}
