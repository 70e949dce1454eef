//! The page: its data, and the single HTML file that holds it with the styles and scripts.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::picture::ASSETS;
use crate::table::Table;
use crate::take::Take;
use unbraid_pipeline::{FileSink, Result};

/// The page's name in its folder.
pub const PAGE: &str = "report.html";
const TEMPLATE: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/page.css");
const SCRIPT: &str = concat!(
    include_str!("assets/dom.js"),
    include_str!("assets/axes.js"),
    include_str!("assets/figures.js"),
    include_str!("assets/sound.js"),
    include_str!("assets/player.js"),
    include_str!("assets/mixer.js"),
    include_str!("assets/pitches.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/main.js"),
);

/// A page that compares several methods on several recordings.
#[derive(Debug, Default, Serialize)]
pub struct Page {
    /// The heading.
    pub title: String,
    /// A paragraph under the title.
    pub description: String,
    /// Short phrases under the title.
    pub facts: Vec<String>,
    /// What failed, as sentences.
    pub problems: Vec<String>,
    /// The figures as tables.
    pub tables: Vec<Table>,
    /// The figures as charts.
    pub charts: Vec<Chart>,
    /// The recordings that can be heard.
    pub tracks: Vec<Track>,
    /// `data:` URLs by path, which take the place of files beside the page.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) assets: BTreeMap<String, String>,
}

/// One recording, as each method took it apart.
#[derive(Debug, Serialize)]
pub struct Track {
    /// The recording's name.
    pub name: String,
    /// One for each method.
    pub takes: Vec<Take>,
}

/// A line chart.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Chart {
    /// The heading.
    pub title: String,
    /// What the horizontal axis shows.
    pub x_label: String,
    /// What the vertical axis shows.
    pub y_label: String,
    /// Whether the horizontal axis is logarithmic.
    pub log_x: bool,
    /// What is drawn.
    pub lines: Vec<Line>,
}

/// One line of a [`Chart`].
#[derive(Debug, Serialize)]
pub struct Line {
    /// Its name in the legend.
    pub name: String,
    /// Its points as x and y, from left to right.
    pub points: Vec<(f64, f64)>,
}

impl Page {
    /// An empty page.
    pub fn new(title: &str) -> Self {
        let facts = vec![format!("unbraid {}", env!("CARGO_PKG_VERSION"))];
        Self { title: title.into(), facts, ..Self::default() }
    }

    /// The page of a single take.
    pub(super) fn of(title: &str, take: &Take) -> Self {
        let track = Track { name: title.into(), takes: vec![take.placed(title, ASSETS)] };
        Self { tracks: vec![track], ..Self::new(title) }
    }

    /// Adds the page to `output`, where the files of its takes must be too.
    pub fn write(&self, output: &dyn FileSink) -> Result<()> {
        output.add_file(PAGE, self.to_html().as_bytes())
    }

    pub(super) fn to_html(&self) -> String {
        // Without `<`, no name can close the element that holds the data.
        let data = serde_json::json!(self).to_string().replace('<', "\\u003c");
        // The data goes in last, so that nothing in it is taken for a placeholder.
        TEMPLATE
            .replace("/*style*/", STYLE)
            .replace("/*script*/", SCRIPT)
            .replace("/*data*/", &data)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_cannot_become_markup() {
        let title = "</script><script>alert(1)</script><!-- /*script*/";
        let html = Page::new(title).to_html();
        assert_eq!(html.matches("<script").count(), 2);
        let data = html.split("application/json\">").nth(1).unwrap().split("</script>").next();
        let parsed: serde_json::Value = serde_json::from_str(data.unwrap()).unwrap();
        assert_eq!(parsed["title"], title);
    }
}
