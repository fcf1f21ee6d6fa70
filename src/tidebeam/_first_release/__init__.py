"""The names that folders made by the first release's `tidebeam init` use, as `tidebeam.experiment.*`."""
