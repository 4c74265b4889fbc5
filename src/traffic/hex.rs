//! Bytes as people type them: `01 03`, `0103`, `0x01,0x03`, `01H 03H`, `[01][03]`, `\x01\x03`.

use super::TypingError;

/// The bytes that `text` spells in hex.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, TypingError> {
    let is_separator = |c: char| c.is_whitespace() || ",;:-[]<>{}()|\\\"'，；、：".contains(c);
    let mut bytes = Vec::new();
    for word in text.split(is_separator).filter(|word| !word.is_empty()) {
        let lower = word.to_ascii_lowercase();
        // `0x010x03` and `01H03H` have no other separator.
        for digits in lower
            .split("0x")
            .flat_map(|part| part.split(['x', 'h', '$']))
            .filter(|part| !part.is_empty())
        {
            if !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
                return Err(TypingError::NotHex(word.to_owned()));
            }
            if digits.len() > 1 && digits.len() % 2 == 1 {
                return Err(TypingError::OddDigits(word.to_owned()));
            }
            let pairs =
                (0..digits.len()).step_by(2).map(|at| &digits[at..digits.len().min(at + 2)]);
            bytes.extend(pairs.flat_map(|pair| u8::from_str_radix(pair, 16)));
        }
    }
    if bytes.is_empty() { Err(TypingError::Empty) } else { Ok(bytes) }
}

/// `text` without a line ending that is spelt out.
pub fn without_ending(text: &str) -> &str {
    let endings = ["\\n", "\\r", "<LF>", "<CR>", "[LF]", "[CR]", " LF", " CR", " CRLF", "<CRLF>"];
    let mut text = text.trim();
    while let Some(rest) = endings.iter().find_map(|ending| text.strip_suffix(ending)) {
        text = rest.trim_end();
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_gives_the_same_bytes() {
        let spellings = [
            "01 03 00 0A",
            "0103000a",
            "0x01,0x03,0x00,0x0A",
            "01H 03H 00H 0AH",
            "[01][03][00][0A]",
            "<01><03><00><0A>",
            "\\x01\\x03\\x00\\x0a",
            "01-03-00-0A",
            "01:03:00:0a",
            "1 3 0 a",
            "01 03 000A",
            "{0x01, 0x03, 0x000A}",
            "01，03，00，0A",
            "0x010x030x000x0A",
        ];
        for text in spellings {
            assert_eq!(parse_hex(text), Ok(vec![1, 3, 0, 10]), "{text}");
        }
    }

    #[test]
    fn what_is_not_whole_bytes_is_refused() {
        assert_eq!(parse_hex("01 3 100"), Err(TypingError::OddDigits("100".into())));
        assert_eq!(parse_hex("01 O3"), Err(TypingError::NotHex("O3".into())));
        assert_eq!(parse_hex(" , "), Err(TypingError::Empty));
    }
}
