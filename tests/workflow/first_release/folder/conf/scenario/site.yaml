# Ships and waves from files, on a VHF link. docs/site.md gives each source in full.
# As it stands this is a SYNTHETIC example: set the station and both paths to study a real coast.
site:
  latitude_deg: 0
  longitude_deg: -30
  array_bearing_deg: 45  # of the line of antennas; bearings are clockwise from true north
  satellite_elevation_deg: 60  # assumed, as are the next two
  satellite_azimuth_deg: 135
  satellite_axis_deg: 45
  min_range_km: 2  # assumed; keeps ships clear of the two-ray nulls, the last of which is at 0.53 km
  max_range_km: 200  # assumed
  coverage: 0.99  # of each ship's heave; a design choice
  estimate_age_s: 10  # the longest interval between class A AIS reports under way
  pointing_error_deg: 0.5  # assumed
  unknown_speed_knots: 25  # assumed: a fast ship
  vessels:
    path: example
  sea_state:
    path: example

carrier_hz: 160e6  # the paper's; in the maritime VHF band of ITU-R M.2092
radius: enclosing  # real ships also lie near end-fire, where the first-order ball misses the true channel

noise:
  model: thermal
  bandwidth_hz: 50e3  # a VDES channel is 25, 50 or 100 kHz wide
  temperature_k: 4900  # 4,050 K of residential man-made noise (ITU-R P.372) and an assumed 6 dB noise figure

ship:
  gain_dbi: 2  # assumed: a half-wave whip
  height_m: 10  # the paper's

shore:
  antennas: 8  # the paper's
  spacing_wavelengths: 0.5  # assumed
  gain_dbi: 5  # per element; assumed: a short collinear antenna
  height_m: 50  # the paper's
  power_limit_dbm: 47  # 50 W, the limit for a VHF coast station in 47 CFR 80.215

satellite:
  antennas: 8  # the paper's
  spacing_wavelengths: 0.5  # assumed
  gain_dbi: 8  # per element; assumed for a three-element Yagi such as NorSat-2's
  beam_3db_deg: 35  # assumed, to match that gain
  altitude_km: 600  # NorSat-2's orbit
  power_limit_dbm: 30  # per antenna; assumed
  rician_factor: 10  # assumed
  rain_log_mean: -7  # assumed: 0.001 dB, as rain hardly absorbs VHF
  rain_log_variance: 0

near_shore:  # the paper's
  users: 4
  rate: 0.1

off_shore:  # the paper's
  users: 6
  rate: 0.1
