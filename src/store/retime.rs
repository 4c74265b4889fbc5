//! Moves what a run has recorded under a wrong clock to its true time.
//!
//! Each row is stored with the sum of the steps that the clock had taken when the row got its time.
//! The store keeps those sums in memory, for stretches of rows. When one of them proves to be the
//! true one, the moves go into the table `memo`, so that they are finished even after a crash.

use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};

use super::cell::{self, Cells};
use super::commit::{set_state, state};
use super::rollup::{Minutes, STEP, rolled};
use super::{MINUTE, Result, Store, Summary, archive};

const KEY: &str = "retime";

/// The sum of the clock's steps since the start, in milliseconds. `None` while it is known to be right.
pub type Steps = Option<i64>;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Table {
    Reading,
    Event,
}

/// Rows with these numbers. `by` is their clock's steps, and in `memo` what to add to their times.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Stretch {
    table: Table,
    first: i64,
    last: i64,
    by: i64,
}

/// The rows of this run whose times are not settled.
#[derive(Debug, Clone, Default)]
pub(super) struct Unsettled(Vec<Stretch>);

#[derive(Debug, Default, PartialEq)]
pub struct Moved {
    pub readings: u64,
    pub events: u64,
}

fn moves(connection: &Connection) -> Result<Vec<Stretch>> {
    Ok(state(connection, KEY)?
        .and_then(|json| serde_json::from_str(&json).ok())
        .unwrap_or_default())
}

fn save(connection: &Connection, moves: &[Stretch]) -> Result {
    let json = serde_json::to_string(moves).ok().filter(|_| !moves.is_empty());
    set_state(connection, KEY, json.as_deref())
}

pub(super) fn is_under_way(connection: &Connection) -> Result<bool> {
    Ok(!moves(connection)?.is_empty())
}

impl Unsettled {
    pub fn add(&mut self, table: Table, id: i64, steps: Steps) {
        let Some(by) = steps else { return };
        match self.0.iter_mut().rfind(|stretch| stretch.table == table) {
            Some(stretch) if stretch.by == by && stretch.last + 1 == id => stretch.last = id,
            _ => self.0.push(Stretch { table, first: id, last: id, by }),
        }
    }

    /// Orders the moves that bring all rows onto the clock with these `steps`.
    pub fn correct(&mut self, connection: &Connection, steps: i64) -> Result {
        let mut moves = moves(connection)?;
        for stretch in self.0.iter_mut().filter(|stretch| stretch.by != steps) {
            moves.push(Stretch { by: steps - stretch.by, ..*stretch });
            stretch.by = steps;
        }
        save(connection, &moves)
    }
}

impl Store {
    /// Moves some rows, counts them in `moved`, and tells whether there is more to do.
    pub(super) fn retime(&mut self, moved: &mut Moved) -> Result<bool> {
        if !is_under_way(&self.connection)? {
            return Ok(false);
        }
        let transaction = self.begin()?;
        let mut moves = moves(&transaction)?;
        let mut step = Moved::default();
        if archive::make_way(&transaction)?
            && let Some(first) = moves.first_mut()
        {
            match first.table {
                Table::Reading => step.readings = move_readings(&transaction, first)?,
                Table::Event => step.events = move_events(&transaction, first)?,
            }
            moves.retain(|stretch| stretch.first <= stretch.last);
            save(&transaction, &moves)?;
        }
        transaction.commit()?;
        moved.readings += step.readings;
        moved.events += step.events;
        Ok(true)
    }
}

fn move_events(connection: &Connection, stretch: &mut Stretch) -> Result<u64> {
    let Stretch { first, last, by, .. } = *stretch;
    // The times within an event move too, unless they are from before the stretch.
    let sql = "UPDATE event SET data = json_set(data, ?4, strftime('%Y-%m-%dT%H:%M:%fZ', data ->> ?4, (?3 / 1000.0) || ' seconds'))
        WHERE id BETWEEN ?1 AND ?2 AND kind = ?5 AND json_valid(data)
            AND unixepoch(data ->> ?4, 'subsec') * 1000
                BETWEEN (SELECT time FROM event WHERE id >= ?1 ORDER BY id LIMIT 1) - 1000 AND time + 1000";
    for (field, kind) in [("$.since", "alarm"), ("$.to", "outage")] {
        connection.execute(sql, params![first, last, by, field, kind])?;
    }
    stretch.first = last + 1;
    Ok(connection.execute(
        "UPDATE event SET time = time + ?3 WHERE id BETWEEN ?1 AND ?2",
        [first, last, by],
    )? as u64)
}

fn move_readings(connection: &Connection, stretch: &mut Stretch) -> Result<u64> {
    let rolled = rolled(connection)?;
    let (mut old, mut new) = (Minutes::default(), Minutes::default());
    let mut select =
        connection.prepare(&format!("{} WHERE id BETWEEN ? AND ? ORDER BY id", Minutes::SELECT))?;
    let mut rows = select.query([stretch.first, stretch.last])?;
    let mut last = stretch.last;
    let mut count = 0;
    while let Some(row) = rows.next()? {
        let id: i64 = row.get(0)?;
        if id <= rolled {
            old.add_row(connection, row, 0)?;
            new.add_row(connection, row, stretch.by)?;
        }
        count += 1;
        if count == STEP / 4 || old.is_full() {
            last = id;
            break;
        }
    }
    drop(rows);
    let rest = without(connection, &old.cells(), [stretch.first, last], rolled)?;
    cell::replace(connection, &rest)?;
    connection.execute(
        "UPDATE reading SET time = time + ? WHERE id BETWEEN ? AND ?",
        [stretch.by, stretch.first, last],
    )?;
    cell::add(connection, &new.cells())?;
    stretch.first = last + 1;
    Ok(count as u64)
}

/// What the cells of the minutes hold without `leaving`, the readings with these `ids`.
fn without(connection: &Connection, leaving: &Cells, ids: [i64; 2], rolled: i64) -> Result<Cells> {
    let sql = format!(
        "{} WHERE time >= ?1 AND time < ?1 + 60000 AND +id <= ?2 AND id NOT BETWEEN ?3 AND ?4",
        Minutes::SELECT
    );
    let mut select = connection.prepare(&sql)?;
    let mut staying = Minutes::default();
    let mut minutes = Vec::from_iter(leaving.keys().map(|(minute, _)| *minute));
    minutes.dedup();
    for minute in minutes {
        let mut rows = select.query([minute * MINUTE, rolled, ids[0], ids[1]])?;
        while let Some(row) = rows.next()? {
            staying.add_row(connection, row, 0)?;
        }
    }
    let mut staying = staying.cells();
    let mut cells = Cells::new();
    for (key, leaving) in leaving {
        let whole = cell::get(connection, 1, *key)?;
        let staying = staying.remove(key).unwrap_or_default();
        let is_all = staying.count() + leaving.count() >= whole.count();
        cells.insert(*key, if is_all { staying } else { subtract(whole, leaving) });
    }
    Ok(cells)
}

/// For a cell that also counts samples which are gone. Its extremes may have been those that leave.
fn subtract(whole: Summary, leaving: &Summary) -> Summary {
    let rest = Summary {
        good: whole.good - leaving.good,
        bad: whole.bad - leaving.bad,
        ..Summary::default()
    };
    match leaving.good {
        _ if rest.good == 0 => rest,
        0 => Summary { bad: rest.bad, ..whole },
        _ if whole.min < leaving.min && whole.max > leaving.max => {
            Summary { min: whole.min, max: whole.max, sum: whole.sum - leaving.sum, ..rest }
        }
        _ => Summary { sum: f64::NAN, ..rest },
    }
}
