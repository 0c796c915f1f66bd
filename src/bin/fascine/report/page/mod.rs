//! The page: one file that holds its style, its scripts and its data.
//!
//! Each chunk of data is compressed by itself, so that a browser unpacks only what it shows. All that comes from the user
//! is in those chunks, and so in Base64, where it cannot end an element; the scripts put it only in text nodes.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

const FRAME: &str = include_str!("frame.html");
const STYLE: &str = include_str!("style.css");
const SCRIPTS: &[&str] = &[
    include_str!("elements.js"),
    include_str!("data.js"),
    include_str!("code.js"),
    include_str!("profile.js"),
    include_str!("source.js"),
    include_str!("passes.js"),
    include_str!("layout.js"),
    include_str!("graph.js"),
    include_str!("loops.js"),
    include_str!("registers.js"),
    include_str!("main.js"),
];
const COMPRESSION_LEVEL: u8 = 4;

pub struct Chunk(String);

impl Chunk {
    /// A script finds it by its name.
    pub fn new(name: &str, data: &Value) -> Chunk {
        let bytes = miniz_oxide::deflate::compress_to_vec_zlib(data.to_string().as_bytes(), COMPRESSION_LEVEL);
        Chunk(format!("<script type=\"text/plain\" id=\"data-{name}\">{}</script>\n", BASE64_STANDARD.encode(bytes)))
    }
}

pub fn html(chunks: &[Chunk]) -> String {
    let data: String = chunks.iter().map(|chunk| &*chunk.0).collect();
    FRAME.replace("/* style */", STYLE).replace("/* scripts */", &SCRIPTS.join("\n")).replace("<!-- data -->", &data)
}
