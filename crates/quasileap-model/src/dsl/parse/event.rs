//! Events.

use super::Parser;
use crate::dsl::fault::{Fault, Outcome};
use crate::dsl::scope::{Event, Role, Word};
use crate::dsl::token::Kind;

const OPTIONS: [&str; 4] = ["priority", "t0", "persistent", "fromTrigger"];

impl<'a> Parser<'a> {
    /// `at delay after trigger, option = value: target = value, target = value`
    pub(super) fn event(&mut self, label: Option<Word<'a>>) -> Outcome {
        if let Some(label) = label {
            self.scope.give_role(label, Role::Event)?;
        }
        self.cursor.advance();
        let (mut trigger, mut delay) = (self.cursor.formula("a trigger")?, None);
        if self.cursor.eat_word("after") {
            delay = Some(std::mem::replace(&mut trigger, self.cursor.formula("a trigger")?));
        }
        if trigger.parsed.expr.as_constant().is_some_and(|value| value != 0.0 && value != 1.0) {
            return Err(Fault::invalid(trigger.span, "a trigger is a condition, not a number")
                .help("write a timed event as `at (time >= 5): …`"));
        }
        let mut event = Event {
            label: label.map(|label| label.text),
            trigger,
            delay,
            priority: None,
            initially_true: true,
            persistent: true,
            values_from_trigger_time: true,
            assignments: Vec::new(),
        };
        while self.cursor.eat_comma() {
            self.option(&mut event)?;
        }
        self.cursor.expect(':')?;
        let mut more = self.cursor.kind() != Kind::Sign(';');
        while more {
            let target = self.marked_name("what the event sets, on the same line")?;
            self.cursor.expect('=')?;
            // Antimony writes an assignment without a value as `x = ;`, and it does nothing.
            if !matches!(self.cursor.kind(), Kind::Sign(';' | ',')) {
                event.assignments.push((target, self.cursor.formula("a value")?));
            }
            // Antimony also takes a colon between assignments.
            more = self.cursor.eat_comma() || self.cursor.eat(':');
        }
        self.scope.events.push(event);
        Ok(())
    }

    fn option(&mut self, event: &mut Event<'a>) -> Outcome {
        let option = self.cursor.text_at(0);
        if !OPTIONS.contains(&option) {
            let expected = "`priority`, `t0`, `persistent` or `fromTrigger`";
            return Err(self.cursor.unexpected(expected).suggesting(option, OPTIONS));
        }
        self.cursor.advance();
        self.cursor.expect('=')?;
        let value = self.cursor.formula("a value")?;
        let flag = match option {
            "t0" => &mut event.initially_true,
            "persistent" => &mut event.persistent,
            "fromTrigger" => &mut event.values_from_trigger_time,
            _ => {
                event.priority = Some(value);
                return Ok(());
            }
        };
        *flag = match value.parsed.expr.as_constant() {
            Some(0.0) => false,
            Some(1.0) => true,
            _ => return Err(Fault::syntax(value.span, format!("`{option}` is `true` or `false`"))),
        };
        Ok(())
    }
}
