//! Reads LLVM IR files and reports the reader's speed: `read POINTER_BITS FILE...`.

use std::time::{Duration, Instant};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let pointer_bits = arguments.next().ok_or("usage: read POINTER_BITS FILE...")?.parse()?;
    let (mut bytes, mut time, mut refused) = (0, Duration::ZERO, 0);
    for path in arguments {
        let text = std::fs::read_to_string(&path)?;
        let start = Instant::now();
        match fascine_frontend::read(&text, pointer_bits) {
            Ok(_) => (bytes, time) = (bytes + text.len(), time + start.elapsed()),
            Err(error) => {
                eprintln!("{path}:{error}");
                refused += 1;
            }
        }
    }
    let (megabytes, seconds) = (bytes as f64 / 1e6, time.as_secs_f64());
    println!("{megabytes:.1} MB in {seconds:.3} s: {:.0} MB/s", megabytes / seconds);
    if refused > 0 { Err(format!("{refused} files were refused").into()) } else { Ok(()) }
}
