"""The Python code of the ROS 2 package. It is shipped as it stands, with the modules that it imports.

The nodes are `controller`, `converter`, `simulator` and `example`. They only move messages: the logic is in
modules that do not import ROS, and that take any object with a message's fields.
"""
