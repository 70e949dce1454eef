//! Notes and parts: reading, selecting, aligning, and turning them into templates and masks.
