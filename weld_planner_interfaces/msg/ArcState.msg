# Whether the power source should be welding. Published at each change.
std_msgs/Header header
bool on
# The weld at which the arc starts or stops; empty before the first.
string weld
