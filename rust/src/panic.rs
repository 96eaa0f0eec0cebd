//! A panic fails the test, with its message and its line.
use core::fmt::{self, Write};
use core::panic::PanicInfo;

const TEXT_BYTES_MAX: usize = 2048;

extern "C" {
    fn brownout_fail(file: *const u8, line: i32, condition: *const u8) -> !;
}

/// A C string. What does not fit is dropped.
struct Text {
    bytes: [u8; TEXT_BYTES_MAX + 1],
    length: usize,
}

impl Text {
    fn new(words: fmt::Arguments) -> Text {
        let mut text = Text { bytes: [0; TEXT_BYTES_MAX + 1], length: 0 };
        let _ = text.write_fmt(words);
        text
    }

    fn as_str(&self) -> &str {
        core::str::from_utf8(&self.bytes[..self.length]).unwrap_or_default()
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for letter in text.chars() {
            let room = self.bytes[..TEXT_BYTES_MAX].get_mut(self.length..self.length + letter.len_utf8());
            self.length += letter.encode_utf8(room.ok_or(fmt::Error)?).len();
        }
        Ok(())
    }
}

/// Before Rust 1.73 the message stands in quotes before the place. Since then it starts on the second line.
fn message_of(panic: &str) -> &str {
    match panic.strip_prefix("panicked at '") {
        Some(rest) => rest.rsplit_once("', ").map_or(rest, |(message, _)| message),
        None => panic.split_once('\n').map_or(panic, |(_, message)| message),
    }
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    let (file, line) = info.location().map_or(("?", 0), |place| (place.file(), place.line()));
    // Cargo names a workspace's own files relative to its root, which Brownout gives in this variable.
    let is_absolute = file.starts_with(['/', '\\']) || file.contains(':');
    let file = match option_env!("BROWNOUT_WORKSPACE") {
        Some(root) if !is_absolute => Text::new(format_args!("{root}/{file}")),
        _ => Text::new(format_args!("{file}")),
    };
    let whole = Text::new(format_args!("{info}"));
    let message = Text::new(format_args!("panic: {}", message_of(whole.as_str())));
    unsafe { brownout_fail(file.bytes.as_ptr(), line as i32, message.bytes.as_ptr()) }
}

/// The host's core library refers to this, though nothing unwinds.
#[cfg(not(target_arch = "wasm32"))]
#[no_mangle]
extern "C" fn rust_eh_personality() {}
