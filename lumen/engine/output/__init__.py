"""The way from claims to chips: the arbiter ranks them, and each chip has a planner and a runner."""
