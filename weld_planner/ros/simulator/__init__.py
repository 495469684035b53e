"""A simulated arm behind the topic and the action of ros2_control's `joint_trajectory_controller`."""
