//! Reports without a folder: an analysis that is drawn and kept as text, and a page in one file.

use std::cell::RefCell;
use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};
use unbraid_pipeline::{Analysis, Error, FileSink, Result};

use crate::explanation::Explanation;
use crate::page::Page;
use crate::report::Report;

/// All that a report needs of an analysis, at a small part of its size.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DrawnAnalysis {
    explanation: Explanation,
    /// Each picture's path, and its file in base 64.
    pictures: BTreeMap<String, String>,
}

impl DrawnAnalysis {
    /// Draws the pictures of `analysis`.
    pub fn of(analysis: &Analysis) -> Result<Self> {
        let files = Base64Files::default();
        let explanation = Explanation::write(&files, analysis)?;
        Ok(Self { explanation, pictures: files.0.into_inner() })
    }

    fn unpack(&self, output: &dyn FileSink) -> Result<Explanation> {
        for (name, text) in &self.pictures {
            let damaged = |_| Error::input(name.as_ref(), "is damaged; make the result again");
            output.add_file(name, &BASE64_STANDARD.decode(text).map_err(damaged)?)?;
        }
        Ok(self.explanation.clone())
    }
}

impl Report {
    /// Like [`publish`](Self::publish), for an analysis that has been drawn.
    pub fn publish_drawn(
        &self,
        output: &impl FileSink,
        title: &str,
        analysis: &DrawnAnalysis,
        settings: &str,
    ) -> Result<()> {
        Page::of(title, &self.take(output, analysis.unpack(output)?, settings)?).write(output)
    }

    /// The page with its pictures and sound inside it.
    pub fn to_html(&self, title: &str, analysis: &DrawnAnalysis, settings: &str) -> Result<String> {
        let files = Base64Files::default();
        let mut page = Page::of(title, &self.take(&files, analysis.unpack(&files)?, settings)?);
        let as_url = |(name, text): (String, String)| {
            let kind = if name.ends_with(".png") { "image/png" } else { "text/javascript" };
            (name, format!("data:{kind};base64,{text}"))
        };
        page.assets = files.0.into_inner().into_iter().map(as_url).collect();
        Ok(page.to_html())
    }
}

#[derive(Default)]
struct Base64Files(RefCell<BTreeMap<String, String>>);

impl FileSink for Base64Files {
    fn add_file(&self, name: &str, contents: &[u8]) -> Result<()> {
        self.0.borrow_mut().insert(name.into(), BASE64_STANDARD.encode(contents));
        Ok(())
    }
}
