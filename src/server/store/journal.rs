//! The journal of running replies, and the one transaction that writes for all of them.

use super::{
    Lease, Run, Store, View, chats, failure, from_json, leases, messages, to_json,
    transaction::{lock, raise_revision},
    values::{padded, placeholders},
};
use crate::model::{Changes, ChatId, Delta, Message, Part, Result, UserId};
use sqlx::{AnyConnection, AssertSqlSafe};
use std::collections::{BTreeMap, BTreeSet, HashMap};

const ROWS_IN_A_STATEMENT: usize = 128;
/// No token is published while a commit lasts, so a long journal is dropped a slice at a time: this
/// many rows, and twice what the commit adds.
const ROWS_IN_A_SLICE: usize = 128;

/// What one commit writes for one reply.
pub enum Step {
    Journal(Vec<Delta>),
    /// Writes the whole reply so far into its row. The deltas are the part of it that is news.
    Fold(Box<Message>, Vec<Delta>),
    /// Writes all of the reply under a new revision: at its end, or when more than its parts changed.
    /// One that goes on has deltas, as a fold does.
    Rewrite(Box<Message>, Vec<Delta>),
}

/// What models have named chats.
pub type Titles = BTreeMap<UserId, Vec<(ChatId, String)>>;

pub struct Batch {
    pub lease: Lease,
    pub steps: BTreeMap<UserId, Vec<(Run, Step)>>,
    pub titles: Titles,
    pub trim: Trim,
}

/// What a commit does about the journal's earlier rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Trim {
    None,
    /// It folds or ends every reply that has entries in them.
    All,
    /// There are too many for that. It notes how far they go.
    Mark,
    /// No reply needs the rows before that mark any more, and it drops a slice of them. The marked
    /// row stays, since SQLite would number an empty journal's rows from the start again.
    Before(i64),
}

#[derive(Default)]
pub struct Committed {
    /// The replies that were rewritten, and the chats that were named.
    pub changes: Vec<(UserId, Changes)>,
    /// Runs whose reply was deleted.
    pub gone: Vec<Run>,
    /// While rows before it are left to drop.
    pub mark: Option<i64>,
}

impl Store {
    /// Writes the batch. Without the lease it writes nothing and gives `None`.
    pub async fn commit_batch(&self, batch: &Batch) -> Result<Option<Committed>> {
        let rows = rows_of(batch)?;
        let with_replies = batch.steps.iter().filter(|(_, steps)| writes_replies(steps));
        // In order, so that two servers take their locks in the same order.
        let users: BTreeSet<_> =
            with_replies.map(|(user, _)| user).chain(batch.titles.keys()).collect();
        let is_only_rows = batch.trim == Trim::None
            && users.is_empty()
            && (1..=ROWS_IN_A_STATEMENT).contains(&rows.len());
        // No lease runs out on SQLite, so most commits there are one statement.
        if is_only_rows && !self.postgres {
            let is_written =
                append(&mut *self.writers.acquire().await?, batch.lease, &rows).await?;
            return Ok(is_written.then(Committed::default));
        }
        let mut tx = self.begin_write_first().await?;
        if !leases::renew(&mut tx, batch.lease).await? {
            return Ok(None);
        }
        let mark = trim(&mut tx, batch, rows.len()).await?;
        let mut committed = Committed { mark, ..Committed::default() };
        for user in users {
            let changes = write_for((&mut tx, self.postgres), user, batch).await?;
            committed.changes.extend(changes.map(|changes| (user.clone(), changes)));
        }
        for folds in folds_of(batch).chunks(ROWS_IN_A_STATEMENT) {
            committed.gone.extend(messages::fold(&mut tx, folds).await?);
        }
        for rows in rows.chunks(ROWS_IN_A_STATEMENT) {
            append(&mut tx, batch.lease, rows).await?;
        }
        tx.commit().await?;
        Ok(Some(committed))
    }
}

fn writes_replies(steps: &[(Run, Step)]) -> bool {
    steps.iter().any(|(_, step)| !matches!(step, Step::Journal(_)))
}

fn folds_of(batch: &Batch) -> Vec<(&UserId, Run, &Message)> {
    let mut folds = Vec::new();
    for (user, steps) in &batch.steps {
        for (run, step) in steps {
            if let Step::Fold(reply, _) = step {
                folds.push((user, *run, &**reply));
            }
        }
    }
    folds
}

/// One for each user.
fn rows_of(batch: &Batch) -> Result<Vec<(&UserId, String)>> {
    let mut rows = Vec::new();
    for (user, steps) in &batch.steps {
        let entries = Vec::from_iter(steps.iter().filter_map(|(run, step)| match step {
            Step::Journal(deltas) => Some((run.number, deltas)),
            // Rows that stay are played again over the reply's row, so they must not lack its end.
            Step::Fold(_, deltas) | Step::Rewrite(_, deltas) => {
                (batch.trim != Trim::All && !deltas.is_empty()).then_some((run.number, deltas))
            }
        }));
        if !entries.is_empty() {
            rows.push((user, to_json(&entries)?));
        }
    }
    Ok(rows)
}

async fn trim(db: &mut AnyConnection, batch: &Batch, new_rows: usize) -> Result<Option<i64>> {
    let (mark, most) = match batch.trim {
        Trim::None => return Ok(None),
        Trim::Mark => {
            let query = sqlx::query_scalar("SELECT COALESCE(max(seq), 0) FROM journal");
            return Ok(Some(query.fetch_one(db).await?));
        }
        Trim::All => (i64::MAX, i64::MAX),
        Trim::Before(mark) => (mark, (ROWS_IN_A_SLICE + 2 * new_rows) as i64),
    };
    let query = sqlx::query(
        "DELETE FROM journal WHERE seq IN \
         (SELECT seq FROM journal WHERE lease = $1 AND seq < $2 ORDER BY seq LIMIT $3)",
    );
    let dropped = query.bind(batch.lease.0).bind(mark).bind(most).execute(db).await?;
    Ok((dropped.rows_affected() == most as u64).then_some(mark))
}

async fn write_for(
    (db, has_other_writers): (&mut AnyConnection, bool),
    user: &UserId,
    batch: &Batch,
) -> Result<Option<Changes>> {
    let steps = batch.steps.get(user).map(Vec::as_slice).unwrap_or_default();
    let titles = batch.titles.get(user).map(Vec::as_slice).unwrap_or_default();
    if titles.is_empty() && !steps.iter().any(|(_, step)| matches!(step, Step::Rewrite(..))) {
        // A fold changes nothing that a reader sees, so it takes the lock and no revision.
        if has_other_writers {
            lock(db, user).await?;
        }
        return Ok(None);
    }
    let Some(mut changes) = raise_revision(db, user).await? else { return Ok(None) };
    for (run, step) in steps {
        if let Step::Rewrite(reply, _) = step {
            let reply = Message { rev: changes.rev, ..Message::clone(reply) };
            changes.messages.extend(messages::rewrite(db, user, *run, reply).await?);
        }
    }
    for title in titles {
        changes.chats.extend(chats::name(db, user, title, changes.rev).await?);
    }
    Ok(Some(changes))
}

/// False without the lease.
async fn append(db: &mut AnyConnection, lease: Lease, rows: &[(&UserId, String)]) -> Result<bool> {
    let rows = padded(rows);
    let sql = format!(
        "INSERT INTO journal (lease, user_id, entries) \
         SELECT id, column1, column2 FROM leases, (VALUES {}) AS news \
         WHERE id = $1 AND column1 <> ''",
        placeholders(rows.len(), 2, 2)
    );
    let mut query = sqlx::query(AssertSqlSafe(sql)).bind(lease.0);
    for row in rows {
        let (user, entries) = row.map_or(("", ""), |(user, entries)| (user.as_str(), entries));
        query = query.bind(user).bind(entries);
    }
    Ok(query.execute(db).await?.rows_affected() > 0)
}

/// The parts of every running reply as JSON, with all that is committed, by the number of its run.
pub(super) async fn running_parts(db: &mut AnyConnection) -> Result<HashMap<i64, String>> {
    let query = sqlx::query_as("SELECT run, parts FROM messages WHERE run IS NOT NULL");
    let rows: Vec<(i64, String)> = query.fetch_all(&mut *db).await?;
    let parse = |(run, json): (i64, String)| Ok((run, from_json(&json)?));
    let mut running: HashMap<i64, Vec<Part>> =
        rows.into_iter().map(parse).collect::<Result<_>>()?;
    let rows = sqlx::query_scalar("SELECT entries FROM journal ORDER BY seq").fetch_all(db).await?;
    play(rows, running.iter_mut().map(|(run, parts)| (*run, parts)).collect())?;
    running.into_iter().map(|(run, parts)| Ok((run, to_json(&parts)?))).collect()
}

fn play(rows: Vec<String>, mut running: HashMap<i64, &mut Vec<Part>>) -> Result<()> {
    for row in rows {
        for (run, deltas) in from_json::<Vec<(i64, Vec<Delta>)>>(&row)? {
            let Some(parts) = running.get_mut(&run) else { continue };
            for delta in deltas {
                delta.apply(parts).map_err(|_| failure("the journal has a gap"))?;
            }
        }
    }
    Ok(())
}

impl View {
    /// Adds to each running reply what was committed since it was last folded.
    pub(super) async fn replay_journal(
        &mut self,
        messages: &mut [(Message, Option<i64>)],
    ) -> Result<()> {
        let running =
            messages.iter_mut().filter_map(|(reply, run)| Some(((*run)?, &mut reply.parts)));
        let running: HashMap<_, _> = running.collect();
        if running.is_empty() {
            return Ok(());
        }
        // For a single reply, let the database skip the rows that do not mention it.
        let pattern = match running.keys().collect::<Vec<_>>()[..] {
            [run] => format!("%[{run},%"),
            _ => "%".to_owned(),
        };
        let rows: Vec<String> = sqlx::query_scalar(
            "SELECT entries FROM journal WHERE user_id = $1 AND entries LIKE $2 ORDER BY seq",
        )
        .bind(self.user.as_str())
        .bind(pattern)
        .fetch_all(&mut *self.tx)
        .await?;
        play(rows, running)
    }
}
