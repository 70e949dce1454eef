//! The most that a score may claim or hold. Each limit is far above real music.

/// Notes in a score, repeats written out. A long symphony has about 200 000.
pub(crate) const MAX_NOTES: usize = 1_000_000;
/// The latest time in a score, in seconds: one day.
pub(crate) const MAX_SECONDS: f64 = 86_400.0;
/// Parts in a score.
pub(crate) const MAX_PARTS: usize = 256;
/// Bytes in a score file, and in the document inside an `.mxl` once it is unpacked.
pub(crate) const MAX_FILE_BYTES: usize = 64 << 20;
/// Events in a MIDI file that bear on notes: keys, pedals, programs, tuning and tempo.
pub(crate) const MAX_MIDI_EVENTS: usize = 4_000_000;
/// Bytes in a line of a note or onset list.
pub(crate) const MAX_LINE_BYTES: usize = 1 << 16;
/// Cells in a note or onset list.
pub(crate) const MAX_CELLS: usize = 16_000_000;
/// Levels of nested XML elements. MusicXML needs about ten.
pub(crate) const MAX_XML_DEPTH: usize = 64;
/// XML tags and attributes together.
pub(crate) const MAX_XML_ITEMS: usize = 3_000_000;
/// Attributes of one XML element, and entities declared by one document.
pub(crate) const MAX_XML_NAMES: usize = 64;
/// Bytes that declared XML entities may add to a document.
pub(crate) const MAX_ENTITY_BYTES: usize = 1 << 20;
/// Bars of all parts of a MusicXML score together, and bars played with every repeat.
pub(crate) const MAX_BARS: usize = 500_000;
/// Times that one passage is played.
pub(crate) const MAX_REPEATS: usize = 100;
/// Files inside an `.mxl`.
pub(crate) const MAX_ARCHIVE_ENTRIES: usize = 1000;
