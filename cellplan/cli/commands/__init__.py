"""The commands, by kind of work. They import what they need when they run, so that help is quick."""
