"""Colours for colour-blind readers too, after Okabe and Ito (arms), Tol (routes) and ColorBrewer (scales)."""

ARM_COLOURS = {"baseline": "#6b7280", "selfish": "#e69f00", "guided": "#0072b2"}
ARMS = tuple(ARM_COLOURS)
INK, FAINT, REJECTED = "#1f2937", "#b6bcc6", "#d55e00"
ROUTE_COLOURS = ("#88ccee", "#332288", "#ddcc77", "#117733", "#cc6677", "#882255", "#44aa99", "#999933")

HEAT = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#4d1a03")
# A street must show on white, so the map's scales start from grey.
MAP_RISING = ("#c3c9d1", "#fec44f", "#f98c1e", "#cc4c02", "#5c2005")
MAP_DIVERGING = ("#3f007d", "#7557b8", "#b0a0e6", "#c3c9d1", "#fec44f", "#ec7014", "#8c2d04")
