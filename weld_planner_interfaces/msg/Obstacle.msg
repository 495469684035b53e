# One solid: a primitive or a mesh, never both.

# How error messages call it; may be empty.
string id
geometry_msgs/Pose pose
# A box, a cylinder or a sphere, centred on the pose.
shape_msgs/SolidPrimitive primitive
# Need be neither convex nor watertight.
shape_msgs/Mesh mesh
# True for a clamp, a table or a wall: kept clear of, but no part of the workpiece.
bool fixture
