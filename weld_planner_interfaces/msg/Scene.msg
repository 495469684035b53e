# What the planner keeps the arm clear of, in the world frame.
std_msgs/Header header
Obstacle[] obstacles
