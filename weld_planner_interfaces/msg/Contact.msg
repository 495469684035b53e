# The simulated arm has begun to touch something.
std_msgs/Header header
string link
string obstacle
