use super::files::{CREATE, EXCLUSIVE, READ, WRITE};
use super::*;

/// Memory that starts at address zero and may grow to 4 KiB.
impl GuestMemory for Vec<u8> {
    fn read(&self, address: u32, len: u32) -> Option<&[u8]> {
        self.get(address as usize..)?.get(..len as usize)
    }

    fn write(&mut self, address: u32, len: u32) -> Option<&mut [u8]> {
        self.get_mut(address as usize..)?.get_mut(..len as usize)
    }

    fn grow_heap(&mut self, bytes: u32) -> Option<u32> {
        let end = self.len() as u32;
        self.resize(end.checked_add(bytes).filter(|&end| end <= 4096)? as usize, 0);
        Some(end)
    }
}

fn call(host: &mut Host, memory: &mut Vec<u8>, service: Service, words: &[u32]) -> Result<Reply, HostError> {
    let mut arguments = [service as u32, 0, 0, 0, 0, 0, 0, 0];
    arguments[1..=words.len()].copy_from_slice(words);
    host.call(arguments, memory)
}

fn value(host: &mut Host, memory: &mut Vec<u8>, service: Service, words: &[u32]) -> i64 {
    let Ok(Reply::Value(value)) = call(host, memory, service, words) else { panic!("{service:?} gave no value") };
    value as i64
}

fn on_path(host: &mut Host, service: Service, path: &Path, mode: u32) -> i64 {
    let mut memory = path.to_str().unwrap().as_bytes().to_vec();
    let len = memory.len() as u32;
    value(host, &mut memory, service, &[0, len, mode])
}

#[test]
fn streams_and_arguments_are_the_given_ones() {
    let (mut out, mut errors, mut memory) = (Vec::new(), Vec::new(), vec![0; 8]);
    let mut host = Host::new().arguments(["ab", "c"]).stdin(&b"xyz"[..]).stdout(&mut out).stderr(&mut errors);
    assert_eq!(value(&mut host, &mut memory, Service::Arguments, &[0, 0]), 5);
    assert_eq!(value(&mut host, &mut memory, Service::Arguments, &[0, 8]), 5);
    assert_eq!(value(&mut host, &mut memory, Service::Write, &[2, 0, 5]), 5);
    assert_eq!(value(&mut host, &mut memory, Service::Read, &[0, 1, 7]), 3);
    assert_eq!(value(&mut host, &mut memory, Service::Write, &[1, 0, 4]), 4);
    assert_eq!(value(&mut host, &mut memory, Service::Write, &[0, 0, 4]), -9);
    assert_eq!(call(&mut host, &mut memory, Service::Exit, &[-3i32 as u32]), Ok(Reply::Exit(-3)));
    drop(host);
    assert_eq!((&out[..], &errors[..]), (&b"axyz"[..], &b"ab\0c\0"[..]));
}

#[test]
fn bad_requests_are_errors() {
    let (mut host, mut memory) = (Host::new(), vec![0; 8]);
    assert_eq!(host.call([99; 8], &mut memory), Err(HostError::UnknownService(99)));
    assert_eq!(call(&mut host, &mut memory, Service::Write, &[1, 4, 5]), Err(HostError::BadBuffer(4, 5)));
    assert_eq!(
        call(&mut host, &mut memory, Service::Math, &[99]),
        Err(HostError::InvalidArgument("math function", 99))
    );
    assert_eq!(value(&mut host, &mut memory, Service::GrowHeap, &[8]), 8);
    assert_eq!(value(&mut host, &mut memory, Service::GrowHeap, &[u32::MAX]), 0);
}

#[test]
fn math_is_counted_and_has_one_nan() {
    let (mut host, mut memory) = (Host::new(), Vec::new());
    let number = |name| math::FUNCTIONS.iter().position(|&(other, _)| other == name).unwrap() as u32;
    let high = |x: f64| (x.to_bits() >> 32) as u32;
    let power = value(&mut host, &mut memory, Service::Math, &[number("pow"), 0, high(2.0), 0, high(10.0)]);
    assert_eq!(f64::from_bits(power as u64), 1024.0);
    assert_eq!(value(&mut host, &mut memory, Service::Math, &[number("log"), 0, high(-1.0)]), 0x7ff8 << 48);
    assert_eq!(host.free_calls(), 2);
}

#[test]
fn a_file_is_written_sought_and_read() {
    let folder = tempfile::tempdir().unwrap();
    let (mut host, path) = (Host::new().allow_folder(&folder).unwrap(), folder.path().join("data"));
    let mut memory = b"hello".to_vec();
    assert_eq!(on_path(&mut host, Service::Open, &path, READ), -2);
    assert_eq!(on_path(&mut host, Service::Open, &path, READ | WRITE | CREATE), 3);
    assert_eq!(on_path(&mut host, Service::Open, &path, WRITE | EXCLUSIVE), -17);
    assert_eq!(value(&mut host, &mut memory, Service::Write, &[3, 0, 5]), 5);
    assert_eq!(value(&mut host, &mut memory, Service::Seek, &[3, -2i32 as u32, u32::MAX, 2]), 3);
    assert_eq!(value(&mut host, &mut memory, Service::Read, &[3, 0, 5]), 2);
    assert_eq!(memory, b"lollo");
    assert_eq!([(); 2].map(|()| value(&mut host, &mut memory, Service::Close, &[3])), [0, -9]);
    assert_eq!(on_path(&mut host, Service::Remove, &path, 0), 0);
    assert!(!path.exists());
}

#[test]
fn nothing_outside_the_folders_is_reached() {
    let root = tempfile::tempdir().unwrap();
    let at = |path: &str| root.path().join(path);
    for folder in ["in", "in2"] {
        std::fs::create_dir(at(folder)).unwrap();
    }
    std::fs::write(at("outside"), "kept").unwrap();
    let mut paths = vec!["outside", "in/../outside", "in2/new", "missing/new", "in/.."];
    #[cfg(unix)]
    {
        for (link, target) in [("in/file", "outside"), ("in/folder", "in2"), ("in/dangling", "new")] {
            std::os::unix::fs::symlink(at(target), at(link)).unwrap();
        }
        paths.extend(["in/file", "in/folder/new", "in/dangling"]);
    }
    let mut host = Host::new().allow_folder(at("in")).unwrap();
    for path in paths {
        assert_eq!(on_path(&mut host, Service::Open, &at(path), WRITE | CREATE), -13, "{path}");
    }
    assert_eq!(on_path(&mut host, Service::Remove, &at("outside"), 0), -13);
    assert_eq!(on_path(&mut host, Service::Open, &at("in/missing/new"), WRITE | CREATE), -2);
    assert!(Host::new().allow_folder(at("outside")).is_err());
}
