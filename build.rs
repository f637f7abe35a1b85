//! Builds the browser clients and lists their files for the server to embed, so that a plain
//! `cargo build` or `cargo install` gives the whole app.

use std::{env, error::Error, fs, path::PathBuf};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    #[cfg(feature = "bundle")]
    let (hash, files) = client::build(&out)?;
    #[cfg(not(feature = "bundle"))]
    let (hash, files) = ("none", "");
    let source =
        format!("pub const PKG_DIR: &str = \"pkg/{hash}\";\nstatic FILES: &[File] = &[{files}];");
    Ok(fs::write(out.join("client.rs"), source)?)
}

#[cfg(feature = "bundle")]
mod client {
    use super::Result;
    use std::{
        collections::HashMap,
        env, fs,
        hash::{DefaultHasher, Hash, Hasher},
        io::Write,
        path::{Path, PathBuf},
        process::Command,
    };

    const TARGET: &str = "wasm32-unknown-unknown";
    const SOURCES: [&str; 13] = [
        "Cargo.toml",
        "Cargo.lock",
        "src/lib.rs",
        "src/sse.rs",
        "src/api",
        "src/client",
        "src/dom",
        "src/markdown",
        "src/model",
        "src/search",
        "src/ui",
        "src/widget",
        "style/voice.css",
    ];
    /// A change to these is a new release too, since the service worker keeps a page made of them.
    const PAGE_SOURCES: [&str; 3] = ["public", "style", "src/ui/shell.rs"];

    /// Returns the content hash, and the entries of the file list as Rust source.
    pub fn build(out: &Path) -> Result<(String, String)> {
        for source in SOURCES.into_iter().chain(PAGE_SOURCES) {
            println!("cargo::rerun-if-changed={source}");
        }
        let release = env::var("PROFILE")? == "release";
        let pkg = out.join("pkg");
        if pkg.exists() {
            fs::remove_dir_all(&pkg)?;
        }
        let app = split(&compile(out, "hydrate", release)?, out, &pkg)?;
        bind(&app, "natter", &pkg, release)?;
        bind(&compile(out, "widget", release)?, "widget", &pkg, release)?;
        compress_and_list(&pkg, release)
    }

    /// Each `feature` is a client of its own, and takes the place of the last one's file.
    fn compile(out: &Path, feature: &str, release: bool) -> Result<PathBuf> {
        // OUT_DIR is TARGET/PROFILE/build/PACKAGE/out. The outer cargo holds a lock on its own
        // folders, and one folder beside them lets builds, checks and tests share the work.
        let target_dir = out.ancestors().nth(4).unwrap_or(out).join("client");
        let profile = if release { "client-release" } else { "client-dev" };
        // Both targets must agree on this, or the page does not hydrate. The host's other flags
        // are not meant for wasm.
        let flags = match env::var_os("CARGO_CFG_ERASE_COMPONENTS") {
            Some(_) => "--cfg\x1ferase_components",
            None => "",
        };
        let status = Command::new(env::var("CARGO")?)
            .args(["rustc", "--lib", "--crate-type=cdylib", "--target", TARGET])
            .args(["--no-default-features", "--features", feature])
            .args(["--profile", profile, "--target-dir"])
            .arg(&target_dir)
            // The splitter needs them.
            .args(if feature == "hydrate" { &["--", "-Clink-args=--emit-relocs"][..] } else { &[] })
            .env("CARGO_ENCODED_RUSTFLAGS", flags)
            .env_remove("RUSTC_WORKSPACE_WRAPPER")
            .status()?;
        if !status.success() {
            let hint = "if the target is missing, `scripts/run` installs it";
            return Err(format!("the client did not build for {TARGET}; {hint}").into());
        }
        Ok(target_dir.join(TARGET).join(profile).join("natter.wasm"))
    }

    /// Cuts the lazy routes out into files of their own. Returns the rest.
    fn split(wasm: &Path, out: &Path, pkg: &Path) -> Result<PathBuf> {
        let (input, main) = (fs::read(wasm)?, out.join("natter.wasm"));
        let mut options = wasm_split_cli_support::Options::new(&input);
        options.output_dir = pkg;
        options.main_out_path = &main;
        options.main_module = "./natter.js";
        wasm_split_cli_support::transform(options)?;
        let loader = pkg.join("__wasm_split.js");
        let script = fs::read_to_string(&loader)?
            // The client copes with a chunk that does not come, as when the page is left meanwhile.
            .replace("console.error", "console.warn")
            .replace("fetch(new URL(", "fetchChunk(new URL(")
            .replace("WebAssembly.instantiateStreaming(", "startChunk(");
        let places = format!("= {{{}}}", join_small_chunks(pkg)?);
        let own = fs::read_to_string("public/chunks.js")?.replacen("= PLACES", &places, 1);
        // It is part of the first load.
        let is_code = |line: &&str| !["//", "/*", "*"].iter().any(|mark| line.starts_with(mark));
        let lines = script.lines().chain(own.lines()).map(str::trim).filter(is_code);
        fs::write(&loader, Vec::from_iter(lines).join("\n"))?;
        Ok(main)
    }

    /// Returns their places in the one file, as the fields of a JavaScript object.
    fn join_small_chunks(pkg: &Path) -> Result<String> {
        const SMALL: u64 = 16_000;
        let (mut all, mut places) = (Vec::new(), String::new());
        for path in files(pkg)? {
            let name = path.strip_prefix(pkg)?.to_string_lossy();
            if name.starts_with("chunk_") && fs::metadata(&path)?.len() < SMALL {
                let start = all.len();
                all.extend(fs::read(&path)?);
                places += &format!("{name:?}:[{start},{}],", all.len());
                fs::remove_file(&path)?;
            }
        }
        fs::write(pkg.join("small_chunks.wasm"), all)?;
        Ok(places)
    }

    /// Writes the JavaScript glue.
    fn bind(wasm: &Path, name: &str, pkg: &Path, release: bool) -> Result<()> {
        wasm_bindgen_cli_support::Bindgen::new()
            .input_path(wasm)
            .out_name(name)
            .web(true)?
            .keep_lld_exports(true)
            .demangle(false)
            .remove_name_section(release)
            .remove_producers_section(true)
            .generate(pkg)?;
        number_imports(
            &[format!("{name}.js"), format!("{name}_bg.wasm")].map(|file| pkg.join(file)),
        )
    }

    /// Each import's name ends in a hash, which does not compress. A count of the same length in its place takes
    /// 7 KB off the first load.
    fn number_imports(files: &[PathBuf]) -> Result<()> {
        const HASH: usize = 16;
        let mut namesakes = HashMap::<Vec<u8>, Vec<Vec<u8>>>::new();
        for file in files {
            let mut bytes = fs::read(file)?;
            let words = bytes.split_mut(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
            // In the wasm a name follows its length, which may look like a letter.
            for word in words.filter_map(|word| {
                let start = word.windows(6).position(|found| found == b"__wbg_")?;
                Some(&mut word[start..]).filter(|word| word.len() > HASH)
            }) {
                let (stem, hash) = word.split_at_mut(word.len() - HASH);
                if stem.ends_with(b"_") && hash.iter().all(u8::is_ascii_hexdigit) {
                    let known = namesakes.entry(stem.to_vec()).or_default();
                    let count = known.iter().position(|other| other == hash).unwrap_or(known.len());
                    known.extend((count == known.len()).then(|| hash.to_vec()));
                    hash.copy_from_slice(format!("{count:0HASH$}").as_bytes());
                }
            }
            fs::write(file, bytes)?;
        }
        Ok(())
    }

    fn compress_and_list(pkg: &Path, release: bool) -> Result<(String, String)> {
        let (mut hasher, mut list) = (DefaultHasher::new(), String::new());
        for source in PAGE_SOURCES {
            for path in files(Path::new(source))? {
                fs::read(path)?.hash(&mut hasher);
            }
        }
        for path in files(pkg)? {
            let name = path.strip_prefix(pkg)?;
            let bytes = fs::read(&path)?;
            (name, &bytes).hash(&mut hasher);
            let mut packed = String::new();
            if release {
                for (encoding, bytes) in [("br", brotli(&bytes)?), ("gzip", gzip(&bytes)?)] {
                    let file = path.with_added_extension(encoding);
                    fs::write(&file, bytes)?;
                    packed += &format!("({encoding:?}, include_bytes!({file:?})),");
                }
            }
            list += &format!(
                "File {{ name: {name:?}, plain: include_bytes!({path:?}), packed: &[{packed}] }},"
            );
        }
        Ok((format!("{:016x}", hasher.finish()), list))
    }

    /// Those of a folder in order, or a file itself.
    fn files(path: &Path) -> Result<Vec<PathBuf>> {
        if path.is_file() {
            return Ok(vec![path.into()]);
        }
        let paths = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut paths = paths.collect::<Result<Vec<_>>>()?;
        paths.sort();
        Ok(paths)
    }

    fn brotli(bytes: &[u8]) -> Result<Vec<u8>> {
        let mut writer = brotli::CompressorWriter::new(Vec::new(), 1 << 16, 11, 22);
        writer.write_all(bytes)?;
        Ok(writer.into_inner())
    }

    fn gzip(bytes: &[u8]) -> Result<Vec<u8>> {
        let mut writer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        writer.write_all(bytes)?;
        Ok(writer.finish()?)
    }
}
