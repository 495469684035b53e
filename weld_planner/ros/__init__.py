"""The ROS 2 nodes and their client: the only code that imports rclpy.

Each node runs on one thread. Long work is a coroutine that gives way at every tick, and planning runs in a child
process, so a cancel or a fault is always seen at once and no state needs a lock.
"""
