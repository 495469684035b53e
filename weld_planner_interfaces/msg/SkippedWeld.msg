# A weld that cannot be done, and why.
string weld
# One of the constants in PlanWeldPath's result, and that constant's name, as in a plan file.
uint16 error_code
string code
string message
