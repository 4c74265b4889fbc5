use super::Profile;
use crate::Memory;
use crate::point::order::Order;

impl Profile {
    /// Each other value of each option that sets a byte order: the option's name, the value, and
    /// `memory` rearranged so that this profile reads in it what that value would.
    pub fn in_other_orders(&self, memory: &Memory) -> Vec<(&str, &str, Memory)> {
        let mut others = Vec::new();
        for option in &self.options {
            let values = option.values.iter().zip(&option.orders);
            for (value, letters) in values.filter(|(value, _)| **value != option.chosen) {
                others.push((
                    &*option.name,
                    &**value,
                    self.reordered(memory, &option.name, letters),
                ));
            }
        }
        others
    }

    fn reordered(&self, memory: &Memory, option: &str, letters: &str) -> Memory {
        let mut reordered = memory.clone();
        let stored = self.points.iter().filter_map(|point| point.stored());
        for stored in stored.filter(|stored| stored.order_option.as_deref() == Some(option)) {
            if let Some(own) = stored.kind.order()
                && let Some(words) = memory.get(stored.span)
                && let Ok(other) = Order::parse(letters, own.bytes())
                && let Some(target) = reordered.get_mut(stored.span)
            {
                target.copy_from_slice(&own.write(other.read(words)));
            }
        }
        reordered
    }
}
