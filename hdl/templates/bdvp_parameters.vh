// {{ description }}. The defaults of the tops in this folder are these values.
// The transmitter takes a vector every BDVP_FOLD clocks, and a receiver one on every clock.
`ifndef BDVP_PARAMETERS_VH
`define BDVP_PARAMETERS_VH

{% for name, value in values.items() %}
`define BDVP_{{ name }} {{ value }}
{% endfor %}

// The byte address of word `index` of a coefficient set.
`define BDVP_REG_COEFFICIENT(set, index) ({{ "'h%x" % stride }} * ((set) + 1) + 4 * (index))
{% for title, macros in register_macros.items() %}

// {{ title }}
{% for name, value, meaning in macros %}
`define BDVP_{{ name }} {{ "'h%02x" % value }}
{% endfor %}
{% endfor %}

`endif
