# `site` with what a real VHF satellite link suffers. docs/vdes.md gives each effect and its source.
# As it stands this is a SYNTHETIC example: set the station and the three paths to study a real coast.
defaults:
  - site
  - _self_

site:
  exclude_land: true
  own_ground_km: 5  # assumed; land this near blocks no path, as the map puts a harbour inland
  orbit:
    path: example  # a circular orbit from the last two keys; or a TLE or OMM file
    min_elevation_deg: 10  # assumed
    altitude_km: 600  # near NorSat-2's, as is the inclination
    inclination_deg: 97.5

ship:
  pattern: dipole  # assumed: an upright half-wave whip
  gain_dbi: 2.15  # its gain at the horizon

shore:
  path: round_sea  # ITU-R P.526

satellite:
  polarization_loss_db: 3  # assumed: a circular wave into a whip
  sea_reflection: true
  scatter: false  # no real array knows scatter that differs between its antennas
  flux:
    enforce: true
    reference_bandwidth_hz: 4e3
    mask:  # ASSUMED: recalled from ITU-R M.2092, and not checked against it
      # from this ground elevation in degrees, dB(W/m²) there, dB per degree
      - [0, -149, 0.16]
      - [45, -142, 0.53]
      - [60, -134, 0.1]

# What each waveform needs and gives is ASSUMED too; the keys under `waveforms` change it.
near_shore:
  waveform: terrestrial_11

off_shore:
  waveform: satellite_26
