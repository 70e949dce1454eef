//! A studio in a folder of its own, and just enough HTTP to ask it anything.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;
use unbraid_pipeline::dsp::Audio;
use unbraid_studio::Studio;

/// A file's name and content.
pub(crate) type File<'a> = (&'a str, &'a [u8]);

pub(crate) fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub(crate) fn decode(bytes: &[u8]) -> Audio {
    unbraid_pipeline::audio::Recording::from_bytes("sound", bytes).unwrap().into_audio().unwrap()
}

pub(crate) fn wav(audio: &Audio) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    unbraid_pipeline::audio::write_wav(audio, &file).unwrap();
    std::fs::read(file).unwrap()
}

pub(crate) fn power(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32
}

#[track_caller]
pub(crate) fn assert_add_up(stems: &[Vec<f32>], mix: &[f32]) {
    assert!(stems.iter().all(|stem| stem.len() == mix.len()));
    let error = |at: usize| (stems.iter().map(|stem| stem[at]).sum::<f32>() - mix[at]).abs();
    assert!((0..mix.len()).all(|at| error(at) < 1e-4));
}

pub(crate) fn wait_for<T>(mut outcome: impl FnMut() -> Option<T>) -> T {
    let attempt = |_| {
        std::thread::sleep(Duration::from_millis(10));
        outcome()
    };
    (0..20_000).find_map(attempt).expect("it never came")
}

pub(crate) struct Answer {
    pub(crate) status: u16,
    head: String,
    pub(crate) body: Vec<u8>,
}

impl Answer {
    pub(crate) fn header(&self, name: &str) -> &str {
        let value = self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.unwrap_or_else(|| panic!("no {name} in {}", self.head))
    }

    #[track_caller]
    pub(crate) fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", String::from_utf8_lossy(&self.body));
        self
    }

    pub(crate) fn json(&self) -> Value {
        assert_eq!(self.header("content-type"), "application/json");
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The message of a refusal with this `status`.
    #[track_caller]
    pub(crate) fn refusal(self, status: u16) -> String {
        self.expect(status).json()["error"].as_str().unwrap().into()
    }
}

pub(crate) struct Server {
    studio: Studio,
    pub(crate) host: String,
    pub(crate) token: String,
    pub(crate) data: PathBuf,
    folder: Option<TempDir>,
}

impl Server {
    pub(crate) fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let data = folder.path().join("data");
        Self { folder: Some(folder), ..Self::beside(data) }
    }

    /// Its page has any file that it is asked for, which holds that name.
    pub(crate) fn beside(data: PathBuf) -> Self {
        let studio = Studio::start(&data, |name| Some(name.as_bytes().to_vec().into())).unwrap();
        let address = studio.address();
        let ["http:", "", host, token, ""] = address.split('/').collect::<Vec<_>>()[..] else {
            panic!("{address}");
        };
        Self { studio, host: host.into(), token: token.into(), data, folder: None }
    }

    pub(crate) fn restart(self) -> Self {
        drop(self.studio);
        Self { folder: self.folder, ..Self::beside(self.data) }
    }

    /// Sends a request's `line`, its `headers` with a line break after each, and `body` as they are.
    pub(crate) fn begin(&self, line: &str, headers: &str, body: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let head = format!("{line} HTTP/1.1\r\nConnection: close\r\n{headers}\r\n");
        // A refusal may come before all is sent.
        stream.write_all(&[head.as_bytes(), body].concat()).ok();
        stream
    }

    pub(crate) fn raw(&self, line: &str, headers: &str, body: &[u8]) -> Answer {
        let mut bytes = Vec::new();
        self.begin(line, headers, body).read_to_end(&mut bytes).ok();
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n").expect("no answer");
        let head = String::from_utf8(bytes[..end].to_vec()).unwrap();
        Answer { status: head[9..12].parse().unwrap(), head, body: bytes.split_off(end + 4) }
    }

    fn send_as(&self, method: &str, path: &str, kind: &str, body: &[u8]) -> Answer {
        let Self { host, token, .. } = self;
        let length = body.len();
        let headers =
            format!("Host: {host}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n");
        self.raw(&format!("{method} /{token}/{path}"), &headers, body)
    }

    pub(crate) fn send(&self, method: &str, path: &str) -> Answer {
        self.send_as(method, path, "text/plain", b"")
    }

    pub(crate) fn get(&self, path: &str) -> Answer {
        self.send("GET", path)
    }

    pub(crate) fn put(&self, path: &str, body: impl ToString) -> Answer {
        self.send_as("PUT", path, "application/json", body.to_string().as_bytes())
    }

    pub(crate) fn upload(&self, query: &str, files: &[File]) -> Answer {
        let mut body = Vec::new();
        for (name, content) in files {
            let disposition =
                format!("Content-Disposition: form-data; name=f; filename=\"{name}\"");
            body.extend([b"--=edge=\r\n", disposition.as_bytes(), b"\r\n\r\n", content].concat());
            body.extend(b"\r\n");
        }
        body.extend(b"--=edge=--\r\n");
        let kind = "multipart/form-data; boundary=\"=edge=\"";
        self.send_as("POST", &format!("api/pieces{query}"), kind, &body)
    }

    /// The path of the piece that was `accepted`.
    #[track_caller]
    pub(crate) fn path_of(accepted: Answer) -> String {
        format!("api/pieces/{}", accepted.expect(202).json()["id"].as_str().unwrap())
    }

    /// The piece at `path` once it is ready or has failed. Its progress must never fall.
    pub(crate) fn outcome(&self, path: &str) -> Value {
        let mut done = 0.0;
        wait_for(|| {
            let piece = self.get(path).expect(200).json();
            let Some(fraction) = piece["fraction"].as_f64() else { return Some(piece) };
            assert!((done..=1.0).contains(&fraction) && piece["status"] == "working");
            done = fraction;
            None
        })
    }

    /// The path and the description of a new piece.
    #[track_caller]
    pub(crate) fn add(&self, files: &[File]) -> (String, Value) {
        let path = Self::path_of(self.upload("", files));
        let piece = self.outcome(&path);
        assert_eq!(piece["status"], "ready", "{piece}");
        (path, piece)
    }

    /// Eight seconds of piano with a list of its notes.
    pub(crate) fn add_bach(&self) -> (String, Value) {
        self.add(&[
            ("bach.flac", &fixture("bach/mix.flac")),
            ("bach.csv", &fixture("bach/notes.csv")),
        ])
    }

    pub(crate) fn pieces(&self) -> Vec<Value> {
        self.get("api/pieces").expect(200).json()["pieces"].as_array().unwrap().clone()
    }

    /// Each of the `count` stems that `query` asks for, with its channels one after the other.
    pub(crate) fn pcm(&self, path: &str, query: &str, count: usize) -> Vec<Vec<f32>> {
        let bytes = self.get(&format!("{path}/pcm?{query}")).expect(200).body;
        let samples: Vec<_> = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
        samples.chunks(samples.len() / count).map(<[f32]>::to_vec).collect()
    }

    /// The name and sound of each file in the export of the stems.
    pub(crate) fn exported_stems(&self, path: &str) -> Vec<(String, Audio)> {
        let archive = self.get(&format!("{path}/export/stems")).expect(200).body;
        let mut archive = zip::ZipArchive::new(std::io::Cursor::new(archive)).unwrap();
        let count = archive.len();
        let read = |index| {
            let mut bytes = Vec::new();
            let mut file = archive.by_index(index).unwrap();
            file.read_to_end(&mut bytes).unwrap();
            (String::from_utf8(file.name_raw().to_vec()).unwrap(), decode(&bytes))
        };
        (0..count).map(read).collect()
    }

    /// The number of entries in a `folder` of the store.
    pub(crate) fn count(&self, folder: &str) -> usize {
        std::fs::read_dir(self.data.join(folder)).unwrap().count()
    }

    pub(crate) fn wait_until_tidy(&self) {
        wait_for(|| (self.count(".unbraid-scratch") == 0).then_some(()));
    }
}
