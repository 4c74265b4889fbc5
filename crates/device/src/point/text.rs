use super::order::{bytes_of, words_of};

/// How a string lies in registers.
#[derive(Debug, Clone)]
pub(crate) struct TextLayout {
    pub(crate) length: usize,
    pub(crate) one_per_register: bool,
    pub(crate) swapped: bool,
    /// A write covers all its registers, not just those that the text fills.
    pub(crate) padded: bool,
}

impl TextLayout {
    pub(crate) fn size(&self) -> usize {
        if self.one_per_register { self.length } else { self.length.div_ceil(2) }
    }

    fn swap(&self, words: &[u16]) -> Vec<u16> {
        words.iter().map(|word| if self.swapped { word.swap_bytes() } else { *word }).collect()
    }

    /// The text up to its first zero byte. What is not printable UTF-8 is shown as `\xNN`.
    pub(crate) fn read(&self, words: &[u16]) -> String {
        let bytes = bytes_of(&self.swap(words)).into_iter();
        let (skip, step) = if self.one_per_register { (1, 2) } else { (0, 1) };
        let characters = bytes.skip(skip).step_by(step).take(self.length);
        let bytes: Vec<u8> = characters.take_while(|byte| *byte != 0).collect();
        let mut text = String::new();
        for chunk in bytes.trim_ascii_end().utf8_chunks() {
            for character in chunk.valid().chars() {
                if character.is_control() {
                    text += &format!("\\x{:02X}", u32::from(character));
                } else {
                    text.push(character);
                }
            }
            text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}")));
        }
        text
    }

    pub(crate) fn write(&self, text: &str) -> Result<Vec<u16>, String> {
        // The device's character set is unknown, so anything else could arrive as other text.
        if let Some(other) = text.chars().find(|c| !matches!(c, ' '..='~')) {
            return Err(format!("{other:?} is not a printable ASCII character"));
        }
        if text.len() > self.length {
            return Err(format!("it has {} characters, and {} fit", text.len(), self.length));
        }
        let mut words = if self.one_per_register {
            text.bytes().map(u16::from).collect()
        } else {
            words_of(text.as_bytes())
        };
        words.resize(if self.padded { self.size() } else { words.len().max(1) }, 0);
        Ok(self.swap(&words))
    }
}
