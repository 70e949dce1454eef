//! Takes a music recording apart using what you know about it.
