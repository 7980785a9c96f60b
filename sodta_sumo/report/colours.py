"""Colours that colour-blind readers can tell apart: Okabe and Ito's for lines, ColorBrewer's for scales."""

ARM_COLOURS = {"baseline": "#6b7280", "selfish": "#e69f00", "guided": "#0072b2"}
ARMS = tuple(ARM_COLOURS)
INK, FAINT, REJECTED = "#1f2937", "#b6bcc6", "#d55e00"
ROUTE_COLOURS = ("#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#332288", "#882255", "#999933")

HEAT = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#4d1a03")
# A street must show on white, so the map's scales start from grey.
MAP_RISING = ("#c3c9d1", "#fec44f", "#f98c1e", "#cc4c02", "#5c2005")
MAP_DIVERGING = ("#3f007d", "#7557b8", "#b0a0e6", "#c3c9d1", "#fec44f", "#ec7014", "#8c2d04")
