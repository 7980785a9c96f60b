"""Colours that colour-blind readers can tell apart.

The arms follow Okabe and Ito, the routes Tol, and the scales ColorBrewer.
"""

ARM_COLOURS = {"baseline": "#6b7280", "selfish": "#e69f00", "guided": "#0072b2"}
RECRUITED = "#009e73"  # guidance of chosen drivers, where a chart has that of random ones too
ROUTE_COLOURS = ("#88ccee", "#332288", "#ddcc77", "#117733", "#cc6677", "#882255", "#44aa99", "#999933")
INK = "#1f2937"
FAINT = "#b6bcc6"
FAILURE = "#d55e00"

HEAT = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#4d1a03")

# A street must show on white, so a map's scale is grey where nothing is amiss.
MAP_NEUTRAL = "#c3c9d1"
MAP_RISING = (MAP_NEUTRAL, "#fec44f", "#f98c1e", "#cc4c02", "#5c2005")
MAP_DIVERGING = ("#3f007d", "#7557b8", "#b0a0e6", MAP_NEUTRAL, "#fec44f", "#ec7014", "#8c2d04")
