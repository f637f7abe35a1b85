use crate::model::{Message, Money, Usage};

/// What all the calls for one reply have taken.
pub struct Bill {
    pub usage: Option<Usage>,
    /// Of the calls whose cost is known.
    sum: Money,
    has_unknown: bool,
    calls: usize,
}

impl Bill {
    /// Carries on from what an earlier run of the reply took.
    pub fn of(reply: &Message) -> Self {
        let mut bill = Self { usage: None, sum: Money(0), has_unknown: false, calls: 0 };
        if is_counted(reply) {
            bill.add(reply.usage, reply.details.cost);
        }
        bill
    }

    /// Whether an earlier run was cut off before any count, so that the sum is only the least.
    pub fn leaves_out(reply: &Message) -> bool {
        !is_counted(reply) && !reply.parts.is_empty()
    }

    pub fn add(&mut self, usage: Option<Usage>, cost: Option<Money>) {
        self.usage = [self.usage, usage].into_iter().flatten().reduce(Usage::plus);
        self.add_cost(cost);
    }

    /// For a call whose tokens are not the reply's own.
    pub fn add_cost(&mut self, cost: Option<Money>) {
        self.sum = self.sum.plus(cost.unwrap_or_default());
        self.has_unknown |= cost.is_none();
        self.calls += 1;
    }

    pub fn cost(&self) -> Option<Money> {
        (self.calls > 0 && !self.has_unknown).then_some(self.sum)
    }

    /// The least that it has cost.
    pub fn known(&self) -> Money {
        self.sum
    }
}

fn is_counted(reply: &Message) -> bool {
    reply.usage.is_some() || reply.details.cost.is_some()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{model::Part, server::store::testing::message};

    #[test]
    fn a_run_that_was_cut_off_uncounted_is_left_out_whatever_it_had_written() {
        let reply = |parts, usage| Message { parts, usage, ..message("r", None) };
        for part in [Part::text("So"), Part::reasoning("Hm")] {
            assert!(Bill::leaves_out(&reply(vec![part.clone()], None)));
            assert!(!Bill::leaves_out(&reply(vec![part], Some(Usage::default()))));
        }
        assert!(!Bill::leaves_out(&reply(Vec::new(), None)));
    }
}
