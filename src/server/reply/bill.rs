use crate::model::{Message, Money, Usage};

/// What all the calls for one reply have taken.
pub struct Bill {
    pub usage: Option<Usage>,
    /// `None` once the cost of any call is unknown.
    sum: Option<Money>,
    calls: usize,
}

impl Bill {
    /// Carries on from what an earlier run of the reply took.
    pub fn of(reply: &Message) -> Self {
        let mut bill = Self { usage: None, sum: Some(Money(0)), calls: 0 };
        if reply.usage.is_some() || !reply.parts.is_empty() {
            bill.add(reply.usage, reply.details.cost);
        }
        bill
    }

    pub fn add(&mut self, usage: Option<Usage>, cost: Option<Money>) {
        self.usage = [self.usage, usage].into_iter().flatten().reduce(Usage::plus);
        self.add_cost(cost);
    }

    /// For a call whose tokens are not the reply's own.
    pub fn add_cost(&mut self, cost: Option<Money>) {
        self.sum = self.sum.zip(cost).map(|(sum, cost)| sum.plus(cost));
        self.calls += 1;
    }

    pub fn cost(&self) -> Option<Money> {
        self.sum.filter(|_| self.calls > 0)
    }
}
