//! `unbraid studio`

use std::path::PathBuf;

use crate::{Error, Result};

use super::console::Console;

/// Practise with a recording and its score, on a page in your browser
///
/// It prints the page's address and runs until Ctrl-C. Only this machine can reach it, and only with
/// that address.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid studio
  unbraid studio --no-open --data lessons/")]
pub(super) struct Arguments {
    /// Print the address, and leave the browser shut
    #[arg(long)]
    no_open: bool,
    /// Where pieces and edits are kept [default: unbraid/studio in your folder for programs' data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
}

#[cfg(feature = "studio")]
impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        use unbraid_studio::{Studio, bundled_page, usual_data_folder};

        let homeless = "there is no home folder to keep pieces in; choose a folder with `--data`";
        let data = self.data.or_else(usual_data_folder).ok_or(Error::conflict("data", homeless))?;
        let refuse = |error: unbraid_studio::Error| Error::conflict("data", error.to_string());
        let studio = Studio::start(&data, bundled_page).map_err(refuse)?;
        let wait = studio.listen_for_interrupt().map_err(|error| refuse(error.into()))?;
        console.print(format_args!("{}\n", studio.address()))?;
        console.say(format_args!("Pieces are kept in {}. Ctrl-C ends the studio.", data.display()));
        if !self.no_open
            && let Err(error) = studio.open_browser()
        {
            console
                .warn(&[format!("no browser can be started ({error}); open the address in one")]);
        }
        wait();
        Ok(())
    }
}

#[cfg(not(feature = "studio"))]
impl Arguments {
    pub(super) fn run(self, _: &Console) -> Result<()> {
        Err(Error::conflict(
            "studio",
            "this unbraid was built without the studio. Install Node.js, and in a clone of unbraid \
             run `cargo xtask studio`, or install it with \
             `cargo install --locked --path crates/app --features studio`",
        ))
    }
}
