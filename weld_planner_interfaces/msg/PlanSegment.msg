# A stretch of the trajectory. A plan's segments cover it without gaps.
string TRANSIT="transit"
string APPROACH="approach"
string WELD="weld"
string RETREAT="retreat"

string kind
# Empty in a transit.
string weld
# Seconds from the start of the trajectory.
float64 start
float64 end
