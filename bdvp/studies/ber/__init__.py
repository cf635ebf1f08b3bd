"""BER studies. Use them through `bdvp.measure_ber`."""
