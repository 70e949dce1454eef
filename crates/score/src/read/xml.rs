//! XML within stated limits. Nothing that a document refers to is ever fetched.

use encoding_rs::Encoding;
use roxmltree::{Document, Node, ParsingOptions};

use super::fault::{Fault, Result, within};
use crate::encoding;
use crate::limits::{MAX_ENTITY_BYTES, MAX_XML_DEPTH, MAX_XML_ITEMS, MAX_XML_NAMES};
use crate::numbers;
use crate::words::excerpt;

/// Decodes a document. Its declared encoding counts only where the bytes leave a doubt, because
/// editors convert a file and leave the declaration as it was.
pub(super) fn decode(bytes: &[u8]) -> String {
    let declared = || {
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(100)]);
        let label =
            head.strip_prefix("<?xml")?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        Encoding::for_label(label.as_bytes())
            .filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8)
    };
    let text = encoding::decode(bytes, declared());
    repair(text.trim_start().trim_end_matches('\0'))
}

/// Notation programs copy control characters and bare `&` from titles and lyrics into their XML.
fn repair(text: &str) -> String {
    const MAX_REPAIRS: usize = 10_000;
    let declares_entities = text.contains("<!ENTITY");
    let starts_reference = |rest: &str| {
        declares_entities
            || ["amp;", "lt;", "gt;", "quot;", "apos;", "#"].iter().any(|r| rest.starts_with(r))
    };
    let is_forbidden = |letter: char| letter < ' ' && !matches!(letter, '\t' | '\n' | '\r');
    let suspects = text.match_indices(|letter| letter == '&' || is_forbidden(letter));
    let faults = suspects.filter(|&(at, found)| found != "&" || !starts_reference(&text[at + 1..]));
    let mut repaired = String::with_capacity(text.len());
    let mut copied = 0;
    for (at, found) in faults.take(MAX_REPAIRS) {
        repaired.extend([&text[copied..at], if found == "&" { "&amp;" } else { " " }]);
        copied = at + 1;
    }
    repaired + &text[copied..]
}

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    check_entities(text)?;
    check_tags(text)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|error| {
        Fault::Malformed(format!("the XML is damaged or cut short ({error}); export it again"))
    })
}

/// Entities may stand for a little plain text, but not for markup or other entities.
fn check_entities(text: &str) -> Result<()> {
    let mut longest = 0;
    for (count, declaration) in text.split("<!ENTITY").skip(1).enumerate() {
        within(count + 1, MAX_XML_NAMES, "XML entities")?;
        let value = declaration.find(['"', '\'']).and_then(|at| {
            let (quote, rest) = declaration[at..].split_at(1);
            Some(rest.split_once(quote)?.0)
                .filter(|_| declaration[..at].split_whitespace().count() == 1)
        });
        let is_plain = |value: &&str| !value.replace("&#", "").contains(['&', '<']);
        longest = longest.max(value.filter(is_plain).map(str::len).ok_or_else(|| {
            Fault::OverLimit(
                "an XML entity refers to markup, a file or another entity, and the limit is plain \
                 text; export the score again without entities"
                    .into(),
            )
        })?);
    }
    let references = if longest == 0 { 0 } else { text.matches('&').count() };
    within(references.saturating_mul(longest), MAX_ENTITY_BYTES, "bytes from XML entities")
}

/// Counts what the parser would allocate, in one pass and before it does.
fn check_tags(text: &str) -> Result<()> {
    within(
        text.bytes().filter(|byte| b"<=".contains(byte)).count(),
        MAX_XML_ITEMS,
        "XML tags and attributes",
    )?;
    within(text.matches("xmlns").count(), MAX_XML_NAMES * MAX_XML_NAMES, "XML namespaces")?;
    let mut depth = 0usize;
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<') {
        let verbatim = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((_, close)) = verbatim.iter().find(|(open, _)| tag.starts_with(open)) {
            rest = tag.split_once(close).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let mut attributes = 0;
        let length = tag.bytes().position(|byte| {
            if quote.is_none() && b"\"'".contains(&byte) {
                quote = Some(byte);
                attributes += 1;
            } else if quote == Some(byte) {
                quote = None;
            }
            quote.is_none() && b">[".contains(&byte)
        });
        let (inside, after) = tag.split_at(length.unwrap_or(tag.len()));
        if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.starts_with('!') && !inside.ends_with('/') {
            depth += 1;
        }
        within(depth, MAX_XML_DEPTH, "levels of XML elements")?;
        within(attributes, MAX_XML_NAMES, "attributes of an XML element")?;
        rest = after;
    }
    Ok(())
}

/// Look-ups by element name, whatever its namespace or letter case.
pub(super) trait Element<'a>: Copy {
    fn is(self, name: &str) -> bool;
    fn all(self, name: &'static str) -> impl Iterator<Item = Self>;
    /// The text without padding.
    fn content(self) -> &'a str;
    fn says_yes(self, attribute: &str) -> bool;
    fn fault(self, problem: impl std::fmt::Display) -> Fault;

    fn child(self, name: &'static str) -> Option<Self> {
        self.all(name).next()
    }

    fn text_of(self, name: &'static str) -> Option<&'a str> {
        self.child(name).map(Self::content)
    }

    /// The number in a child, if there is such a child.
    fn number_of(self, name: &'static str) -> Result<Option<f64>> {
        let number = |child: Self| {
            numbers::number(child.content()).ok_or_else(|| {
                child.fault(format!(
                    "<{name}> holds {} and not a number; correct it",
                    excerpt(child.content())
                ))
            })
        };
        self.child(name).map(number).transpose()
    }
}

impl<'a> Element<'a> for Node<'a, '_> {
    fn is(self, name: &str) -> bool {
        self.tag_name().name().eq_ignore_ascii_case(name)
    }

    fn all(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.is(name))
    }

    fn content(self) -> &'a str {
        let mut texts = self.children().filter(Node::is_text).filter_map(|node| node.text());
        texts.find(|text| !text.trim().is_empty()).unwrap_or("").trim()
    }

    fn says_yes(self, attribute: &str) -> bool {
        self.attribute(attribute) == Some("yes")
    }

    fn fault(self, problem: impl std::fmt::Display) -> Fault {
        Fault::at_line(self.document().text_pos_at(self.range().start).row, problem)
    }
}
