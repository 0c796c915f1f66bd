//! Reads signatures and lists of arguments.

use super::cursor::{Cursor, Parsed, mistake};
use crate::ir::{Param, Signature};
use crate::text::vocabulary::{EXTENSIONS, ROLES};
use fascine_isa::Type;

impl<'t> Cursor<'t> {
    /// Also gives the name and place of each parameter that has one.
    pub fn signature(&mut self) -> Parsed<(Signature, Vec<(&'t str, usize)>)> {
        let (mut signature, mut names) = (Signature::new(), Vec::new());
        self.expect("(")?;
        while self.next_parameter(&mut signature)? {
            if self.peek() == Some(b'%') {
                let at = self.at;
                names.push((self.name(b'%', "a parameter's name")?, at));
                self.expect(":")?;
            }
            signature.params.push(self.param()?);
        }
        if self.eat("->") {
            let several = self.eat("(");
            signature.results.push(self.param()?);
            while several && !self.eat(")") {
                self.comma_in_parentheses()?;
                signature.results.push(self.param()?);
            }
        }
        Ok((signature, names))
    }

    /// Moves to the next entry of a list in parentheses, past any `...`, or else past the end of the list.
    pub fn next_parameter(&mut self, signature: &mut Signature) -> Parsed<bool> {
        while !self.eat(")") {
            if !signature.params.is_empty() || signature.named.is_some() {
                self.comma_in_parentheses()?;
            }
            let at = self.at;
            if !self.eat("...") {
                return Ok(true);
            }
            if signature.named.replace(signature.params.len()).is_some() {
                return mistake(at, "this list already has a `...`");
            }
        }
        Ok(false)
    }

    fn comma_in_parentheses(&mut self) -> Parsed {
        if self.eat_comma() { Ok(()) } else { self.expected("`,` or `)`") }
    }

    fn param(&mut self) -> Parsed<Param> {
        let ty = self.expect_type()?;
        self.passing(ty)
    }

    /// The words that say how a parameter or a result travels.
    pub fn passing(&mut self, ty: Type) -> Parsed<Param> {
        let extension = self.known_word(|word| EXTENSIONS.meaning(word)).unwrap_or_default();
        let role = self.known_word(|word| ROLES.meaning(word)).unwrap_or_default();
        let (restrict, mut by_value) = (self.eat_word("restrict"), None);
        if self.eat_word("by_value") {
            self.expect("(")?;
            let size = self.integer()?;
            self.expect(",")?;
            by_value = Some((size, self.alignment()?));
            self.expect(")")?;
        }
        Ok(Param { ty, extension, role, by_value, restrict })
    }
}
