//! Numbers with a decimal point or a decimal comma, and with marks between their thousands.

use super::sheet::{Cell, Refusal, Sheet};

/// Which mark is the decimal one. The other may stand between thousands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Notation {
    Point,
    Comma,
}

impl Notation {
    /// The decimal mark, and the mark between thousands.
    fn marks(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }

    fn parse(self, text: &str) -> Option<f64> {
        let (decimal, thousands) = self.marks();
        let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
        let separators = [thousands, ' ', '\u{a0}', '\u{202f}', '\'', '’'];
        if let Some((first, rest)) = whole.trim_start_matches(['+', '-']).split_once(separators) {
            let is_group = |group: &str| group.len() == 3 && group.parse::<u16>().is_ok();
            let starts_well = (1..=3).contains(&first.len()) && !first.starts_with('0');
            if !(starts_well && rest.split(separators).all(is_group)) {
                return None;
            }
        }
        let mut plain = whole.replace(separators, "");
        if whole.len() < text.len() {
            plain.extend([".", fraction]);
        }
        plain.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// The notation of a number that has a meaning in only one.
    fn shown_by(text: &str) -> Option<Self> {
        match [Self::Point, Self::Comma].map(|notation| notation.parse(text)) {
            [Some(_), None] => Some(Self::Point),
            [None, Some(_)] => Some(Self::Comma),
            _ => None,
        }
    }
}

/// Reads the numbers of one sheet, in the notation that they show together.
pub(super) struct Reader<'a> {
    notation: Option<Notation>,
    /// The first cell that shows the notation, unless the program has given it.
    witness: Option<&'a Cell>,
    /// Whether thousands are known to be marked. If not, `1.250` among decimal commas may be a slip.
    marks_thousands: bool,
    is_comma_separated: bool,
}

impl<'a> Reader<'a> {
    pub fn of(sheet: &'a Sheet, given: Option<Notation>) -> Self {
        let is_comma_separated = sheet.separator == b',';
        if given.is_some() {
            return Self {
                notation: given,
                witness: None,
                marks_thousands: true,
                is_comma_separated,
            };
        }
        let cells = sheet.times.iter().zip(&sheet.values).flat_map(<[_; 2]>::from);
        let mut telling = cells
            .filter(|cell| cell.text.contains(['.', ',']))
            .filter_map(|cell| Some((cell, Notation::shown_by(&cell.text)?)))
            .peekable();
        let (witness, notation) = telling.peek().copied().unzip();
        let marks_thousands = telling.any(|(cell, shown)| cell.text.contains(shown.marks().1));
        Self { notation, witness, marks_thousands, is_comma_separated }
    }

    /// `None` if the cell is not a number at all.
    pub fn try_read(&self, cell: &Cell) -> Option<Result<f64, Refusal>> {
        let [point, comma] = [Notation::Point, Notation::Comma].map(|one| one.parse(&cell.text));
        let number = point.or(comma)?;
        let notation = match self.notation {
            _ if point == comma => return Some(Ok(number)),
            None if self.is_comma_separated && cell.text.contains('.') => Some(Notation::Point),
            notation => notation,
        };
        let is_sure =
            |notation: &Notation| self.marks_thousands || cell.text.contains(notation.marks().0);
        let meant = match notation.filter(is_sure) {
            Some(Notation::Point) => point,
            Some(Notation::Comma) => comma,
            None => None,
        };
        Some(meant.ok_or_else(|| match (point.zip(comma), self.witness) {
            (Some((point, comma)), _) => cell.refusal(&format!(
                "could be {point} or {comma}; write it without a mark between thousands or with a \
                 fourth decimal, or choose with `decimal_comma`"
            )),
            (None, Some(Cell { line, text })) => cell.refusal(&format!(
                "has another decimal mark than `{}` in line {line}; use the same throughout",
                crate::inputs::excerpt(text)
            )),
            (None, None) => {
                cell.refusal("has another decimal mark than `decimal_comma` says; change either")
            }
        }))
    }

    pub fn read(&self, cell: &Cell) -> Result<f64, Refusal> {
        let refusal = || cell.refusal("is not a number; give each row a value, such as 3 or 2.5");
        self.try_read(cell).unwrap_or_else(|| Err(refusal()))
    }
}
