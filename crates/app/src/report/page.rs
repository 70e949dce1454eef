//! The page: its data, and the single HTML file that holds it with the styles and scripts.

use serde::Serialize;

use super::{PAGE, Take};
use crate::table::Table;
use crate::{Output, Result};

const TEMPLATE: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/page.css");
const SCRIPT: &str = concat!(
    include_str!("assets/dom.js"),
    include_str!("assets/axes.js"),
    include_str!("assets/figures.js"),
    include_str!("assets/sound.js"),
    include_str!("assets/player.js"),
    include_str!("assets/mixer.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/main.js"),
);

#[derive(Debug, Default, Serialize)]
pub(crate) struct Page {
    pub(crate) title: String,
    pub(crate) description: String,
    /// Short phrases under the title.
    pub(crate) facts: Vec<String>,
    pub(crate) problems: Vec<String>,
    pub(crate) tables: Vec<Table>,
    pub(crate) charts: Vec<Chart>,
    pub(crate) tracks: Vec<Track>,
}

/// One recording, as each method took it apart.
#[derive(Debug, Serialize)]
pub(crate) struct Track {
    pub(crate) name: String,
    pub(crate) takes: Vec<Take>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    pub(crate) log_x: bool,
    pub(crate) lines: Vec<Line>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Line {
    pub(crate) name: String,
    pub(crate) points: Vec<(f64, f64)>,
}

impl Page {
    pub(crate) fn new(title: &str) -> Self {
        let facts = vec![format!("unbraid {}", env!("CARGO_PKG_VERSION"))];
        Self { title: title.into(), facts, ..Self::default() }
    }

    pub(crate) fn write(&self, output: &Output) -> Result<()> {
        output.write(PAGE, self.to_html())
    }

    fn to_html(&self) -> String {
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
