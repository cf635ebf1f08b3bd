/* The register map of each top: {{ description }}.
 * Addresses are in bytes, and every access is one 32-bit word.
 * The transmitter takes a vector every BDVP_FOLD clocks. No register depends on that. */
#ifndef BDVP_REGISTERS_H
#define BDVP_REGISTERS_H

{% for name, value in values.items() %}
#define BDVP_{{ name }} {{ value }}u
{% endfor %}

/* Write only. Rewrite a set only after its last vector has been delivered. */
#define BDVP_REG_COEFFICIENT(set, index) ({{ "0x%xu" % stride }} * ((set) + 1u) + 4u * (index))
{% for title, macros in register_macros.items() %}

/* {{ title }} */
{% for name, value, meaning in macros %}
#define BDVP_{{ name }} {{ "0x%02xu" % value }}{{ " /* %s */" % meaning if meaning }}
{% endfor %}
{% endfor %}

/* Coefficient indices. Levels k and j count from 0, with j > k for mu. A row of P is 2 * antenna for I
 * and one more for Q; its column is lattice * BDVP_LEVELS + level. */
#define BDVP_TX_T_INVERSE(lattice, k, j) (((lattice) * BDVP_LEVELS + (k)) * BDVP_LEVELS + (j))
#define BDVP_TX_R(lattice, k) \
    ({{ ranges.kbest.start }}u + ((lattice) * BDVP_LEVELS * (BDVP_LEVELS + 1u) + (k) * (2u * BDVP_LEVELS + 1u - (k))) / 2u)
#define BDVP_TX_MU(lattice, k, j) (BDVP_TX_R(lattice, k) + (j) - (k))
#define BDVP_TX_PRECODER(row, column) ({{ ranges.precoder.start }}u + (row) * BDVP_LATTICES * BDVP_LEVELS + (column))
#define BDVP_RX_GAIN 0u
#define BDVP_RX_GAIN_EXPONENT 1u
#define BDVP_RX_LLR_SCALE 2u

#endif
