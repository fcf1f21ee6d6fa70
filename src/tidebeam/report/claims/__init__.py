"""The paper's claims and tidebeam's own, each tested on whatever results there are."""
