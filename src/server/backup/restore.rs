//! Puts a backup in the place of a site. Until its last step, the site stays as it was.

use super::{
    Contents,
    archive::{self, Manifest},
};
use crate::server::{
    config::Config,
    data_dir,
    objects::{Object, Objects},
    secrets::Vault,
    store::{FileKey, Store},
};
use anyhow::{Context, Result, bail, ensure};
use std::{
    collections::HashSet,
    fs::{self, File},
    io::{BufRead, BufReader, ErrorKind, Read},
    path::Path,
};
use zip::ZipArchive;

type Archive = ZipArchive<BufReader<File>>;

/// In one statement.
const ROWS_AT_ONCE: usize = 100;
const BYTES_AT_ONCE: usize = 4_000_000;
const PIECE_BYTES: u64 = 1 << 20;

pub async fn restore(config: &Config, path: &Path, replaces: bool) -> Result<Contents> {
    let (mut archive, manifest) =
        archive::open(path).with_context(|| path.display().to_string())?;
    data_dir::create(&config.data_dir)?;
    let _lock = data_dir::lock(&config.data_dir).context("stop the server first")?;
    let replaced = look_at_site(config, replaces).await?;
    let key = archive.by_name(archive::SECRET_KEY).ok().map(std::io::read_to_string).transpose()?;
    let other_key = data_dir::read_secret(&config.data_dir, data_dir::SECRET_KEY).ok().flatten();
    let other_key = other_key.filter(|kept| key.as_ref().is_some_and(|key| key != kept));
    let is_in_use =
        config.database_url.is_some() && config.data_dir.join(data_dir::DATABASE).exists();
    ensure!(
        replaces || other_key.is_none() || !is_in_use,
        "the data folder has another site's secret key; set NATTER_DATA_DIR to a new folder, or add --replace"
    );

    let objects = Objects::open(config).await?;
    let mut restored = put_files(&mut archive, &objects).await?;
    restored.extend(&manifest.missing);
    let contents = match &config.database_url {
        Some(url) => put_rows(&mut archive, &manifest, Store::connect_postgres(url).await?).await?,
        None => put_sqlite(&mut archive, &manifest, &config.data_dir).await?,
    };
    for (name, key) in [("secret.key.replaced", other_key), (data_dir::SECRET_KEY, key)] {
        key.map(|key| data_dir::write_secret(&config.data_dir, name, &key)).transpose()?;
    }
    check_secret_key(&manifest, config)?;
    for file in replaced.iter().filter(|file| !restored.contains(&file.number)) {
        objects.remove(file).await?;
    }
    Ok(contents)
}

/// Gives the files of the site that is there now.
async fn look_at_site(config: &Config, replaces: bool) -> Result<Vec<FileKey>> {
    let file = config.data_dir.join(data_dir::DATABASE);
    let store = match &config.database_url {
        Some(url) => {
            Ok(Store::connect_postgres(url).await.context("DATABASE_URL: cannot be opened")?)
        }
        None if !file.exists() => return Ok(Vec::new()),
        None => Store::connect_sqlite(&file).await,
    };
    let look = async {
        let store = store?;
        // The folder's lock proves that this folder's own server has ended.
        let own = data_dir::read_secret(&config.data_dir, data_dir::NODE)?.unwrap_or_default();
        let seen = match store.schema().await? {
            0 => (false, false, Vec::new()),
            _ => (
                store.is_shared() && store.is_served(&own).await?,
                store.has_users().await?,
                store.all_files().await?,
            ),
        };
        store.close().await;
        anyhow::Ok(seen)
    };
    let advice = "add --replace to put the backup in its place, which deletes all that it has now";
    match look.await {
        Ok((true, ..)) => {
            bail!("a server has used this database in the last 15 seconds; stop it first")
        }
        Ok((_, true, _)) if !replaces => bail!("there is a site here already; {advice}"),
        Ok((.., files)) => Ok(files),
        // A broken database is the very reason for many a restore.
        Err(_) if replaces && config.database_url.is_none() => Ok(Vec::new()),
        Err(error) if config.database_url.is_none() => {
            bail!("there is a database here that cannot be used ({error}); {advice}")
        }
        Err(error) => Err(error),
    }
}

/// Files' numbers are random, so none of these takes the place of another file.
async fn put_files(archive: &mut Archive, objects: &Objects) -> Result<HashSet<i64>> {
    let mut numbers = HashSet::new();
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        let name = entry.name()?.into_owned();
        let ["files", owner, number, object] = Vec::from_iter(name.split('/'))[..] else {
            continue;
        };
        let key = FileKey { owner: owner.parse()?, number: number.parse()? };
        let mut writer = objects
            .writer(&key, Object::named(object).context("it has a file of an unknown kind")?);
        loop {
            let mut piece = Vec::new();
            if (&mut entry).take(PIECE_BYTES).read_to_end(&mut piece)? == 0 {
                break;
            }
            writer.write(piece.into()).await?;
        }
        writer.close(Ok(())).await?;
        numbers.insert(key.number);
    }
    Ok(numbers)
}

async fn put_rows(archive: &mut Archive, manifest: &Manifest, store: Store) -> Result<Contents> {
    let (mut replacement, mut contents) =
        (store.replace(manifest.schema).await?, Contents::default());
    for (table, columns) in &manifest.tables {
        let mut lines =
            BufReader::new(archive.by_name(&archive::table_entry(table))?).lines().peekable();
        let (mut rows, mut bytes) = (Vec::new(), 0);
        while let Some(line) = lines.next().transpose()? {
            rows.push(serde_json::from_str(&line)?);
            contents.count(table);
            bytes += line.len();
            if rows.len() == ROWS_AT_ONCE || bytes > BYTES_AT_ONCE || lines.peek().is_none() {
                replacement
                    .insert(table, columns, std::mem::take(&mut rows))
                    .await
                    .with_context(|| format!("cannot restore {table}"))?;
                bytes = 0;
            }
        }
    }
    replacement.finish(&manifest.gone).await?;
    // On SQLite this moves everything from the log into the one file.
    ensure!(store.erase_deleted().await?, "the new database is in use");
    store.close().await;
    contents.files -= manifest.gone.len();
    Ok(contents)
}

/// Into a new file, since the old one may be beyond use.
async fn put_sqlite(archive: &mut Archive, manifest: &Manifest, dir: &Path) -> Result<Contents> {
    let (file, draft) = (dir.join(data_dir::DATABASE), dir.join("natter.db.restoring"));
    remove_log(&draft)?;
    data_dir::create_private(&draft)?;
    let contents = put_rows(archive, manifest, Store::connect_sqlite(&draft).await?).await;
    remove_log(&draft)?;
    match &contents {
        Ok(_) => {
            remove_log(&file)?;
            fs::rename(draft, file)?;
        }
        Err(_) => fs::remove_file(draft)?,
    }
    contents
}

fn remove_log(database: &Path) -> Result<()> {
    for ending in ["-wal", "-shm"] {
        let mut name = database.as_os_str().to_owned();
        name.push(ending);
        match fs::remove_file(name) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
    }
    Ok(())
}

fn check_secret_key(manifest: &Manifest, config: &Config) -> Result<()> {
    let key = config
        .secret_key
        .clone()
        .or(data_dir::read_secret(&config.data_dir, data_dir::SECRET_KEY)?);
    let fits = |proof: &String| {
        key.is_some_and(|key| Vault::new(&key).open(proof, archive::MANIFEST).is_some())
    };
    if !manifest.key_proof.as_ref().is_none_or(fits) {
        eprintln!(
            "natter: this backup was made under another secret key. Set NATTER_SECRET_KEY as it was then, \
             or providers' keys and two-step sign-in will not work."
        );
    }
    Ok(())
}
