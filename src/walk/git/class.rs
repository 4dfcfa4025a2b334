//! A bracket expression in one of Git's patterns, such as `[^a-c[:digit:]]`.

/// Whether each byte is a member. Git matches bytes, so `[é]` has two members.
pub(super) type Members = [bool; 256];

/// A bracket expression as it was written.
pub(super) struct Class {
    pub negated: bool,
    /// The members that stand alone. Git disregards case only for the others.
    pub singles: Members,
    /// The members of ranges and of named classes.
    pub ranges: Members,
}

impl Class {
    /// Reads what follows a `[`, and leaves `rest` after the `]`.
    ///
    /// `None` means that the class is never closed or has an unknown name in it. Git then lets
    /// the whole pattern match nothing.
    pub(super) fn parse(rest: &mut &[u8]) -> Option<Class> {
        let negated = matches!(rest.first(), Some(b'!' | b'^'));
        if negated {
            *rest = &rest[1..];
        }
        let mut class = Class { negated, singles: [false; 256], ranges: [false; 256] };
        let mut range_start: Option<u8> = None;
        // The end is looked for only after a member, so `[]a]` has `]` as its first.
        loop {
            if let (Some(low), [b'-', next, ..]) = (range_start, *rest)
                && *next != b']'
            {
                *rest = &rest[1..];
                // A reversed range adds nothing to its start, which is a member already.
                for byte in low..=take_member(rest)? {
                    class.ranges[usize::from(byte)] = true;
                }
                range_start = None;
            } else if let Some(name) = take_class_name(rest) {
                let is_member = named_class(name)?;
                for byte in (0..=u8::MAX).filter(is_member) {
                    class.ranges[usize::from(byte)] = true;
                }
                range_start = None;
            } else {
                let byte = take_member(rest)?;
                class.singles[usize::from(byte)] = true;
                range_start = Some(byte);
            }
            if let [b']', after @ ..] = *rest {
                *rest = after;
                return Some(class);
            }
        }
    }
}

/// Takes one byte, which a backslash may come before.
fn take_member(rest: &mut &[u8]) -> Option<u8> {
    match *rest.split_off_first()? {
        b'\\' => rest.split_off_first().copied(),
        byte => Some(byte),
    }
}

/// Takes `[:name:]`, if that comes next.
fn take_class_name<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let inside = rest.strip_prefix(b"[:")?;
    let end = memchr::memchr(b']', inside)?;
    let name = inside[..end].strip_suffix(b":")?;
    *rest = &inside[end + 1..];
    Some(name)
}

fn named_class(name: &[u8]) -> Option<fn(&u8) -> bool> {
    Some(match name {
        b"alnum" => u8::is_ascii_alphanumeric,
        b"alpha" => u8::is_ascii_alphabetic,
        b"blank" => |byte| b" \t".contains(byte),
        b"cntrl" => u8::is_ascii_control,
        b"digit" => u8::is_ascii_digit,
        b"graph" => u8::is_ascii_graphic,
        b"lower" => u8::is_ascii_lowercase,
        b"print" => |byte| (b' '..=b'~').contains(byte),
        b"punct" => u8::is_ascii_punctuation,
        // Unlike C's, Git's has no form feed and no vertical tab.
        b"space" => |byte| b" \t\n\r".contains(byte),
        b"upper" => u8::is_ascii_uppercase,
        b"xdigit" => u8::is_ascii_hexdigit,
        _ => return None,
    })
}
