# The same on the wire as tf2's message of this name. Built only where tf2_msgs is absent.
geometry_msgs/TransformStamped[] transforms
