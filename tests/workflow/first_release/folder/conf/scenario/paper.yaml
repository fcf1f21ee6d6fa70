# The paper's parameters. "Assumed" marks a value on which it is silent; docs/model.md gives the readings.
# An experiment's own values and axes stand above these: every supplied experiment sweeps the rates, for one.
carrier_hz: 160e6
earth_radius_km: 6371  # assumed
heave_m: 0  # assumed
radius: first_order  # or enclosing

noise:
  model: fixed  # thermal: kTB from the two keys below power_dbm
  power_dbm: -110
  temperature_k: 300
  bandwidth_hz: 20e6

ship:
  gain_dbi: 20
  height_m: 10

shore:
  antennas: 8
  spacing_wavelengths: 0.5  # assumed
  gain_dbi: 30
  height_m: 50
  power_limit_dbm: 47

satellite:
  antennas: 8
  spacing_wavelengths: 0.5  # assumed
  gain_dbi: 55  # with the 0.4° beam, this needs an aperture of over 300 m at 160 MHz
  beam_3db_deg: 0.4
  altitude_km: 550
  power_limit_dbm: 30  # per antenna; assumed
  rician_factor: 10
  rain_log_mean: -2.6
  rain_log_variance: 1.63
  path_loss: free_space

near_shore:
  users: 4
  rate: 0.1
  tidal_factor: 0.005  # assumed, as are the rest of this section
  weight: 1
  min_range_km: 5
  max_range_km: 35

off_shore:
  users: 6
  rate: 0.1
  tidal_factor: 0.005  # assumed, as is the weight
  weight: 1

angles:  # assumed
  min_deg: 30
  max_deg: 150
  shared: false
