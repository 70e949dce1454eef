//! What version 0.1 offered to programs and scripts is still there.

mod command_line;
mod library;
