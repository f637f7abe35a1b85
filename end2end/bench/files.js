// A search of 100,000 passages, and the memory that an upload of 200 MB takes. Run by scripts/bench.
import { writeFileSync } from "node:fs";
import { Collection } from "../support/knowledge.js";
import { Natter } from "../support/natter.js";
import { Provider } from "../support/provider.js";
import { startS3 } from "../support/tiny-model.js";
import { below, megabytes, text } from "./common.js";

const [PASSAGES, ROUNDS, USER] = [100_000, 200, "bench@example.com"];
/** The files that the passages are in, and the dimensions of their vectors. */
const SHAPES = [[100, 384], [1_000, 384], [100, 1_536]];

/** @param {Record<string, string>} env @param {boolean} postgres @param {(natter: Natter, cookie: string) => Promise<void>} work */
async function withServer(env, postgres, work) {
  const natter = await Natter.create(env, postgres);
  try {
    natter.addUser(USER);
    await work(natter, await (await natter.start()).cookie(USER));
  } finally {
    await natter.remove();
  }
}

/** @param {string} where @param {Record<string, string>} env */
const upload = (where, env) => withServer(env, false, async (natter, cookie) => {
  const sound = Buffer.alloc(200e6, text(1_000));
  for (const [what, start, bytes] of [["200 MB of sound", "RIFF\0\0\0\0WAVE", 200e6], ["100 MB of text", "Some words. ", 100e6]]) {
    sound.write(String(start));
    // The peak starts again from here.
    writeFileSync(`/proc/${natter.pid}/clear_refs`, "5");
    const [before, began] = [megabytes(natter, "VmRSS"), performance.now()];
    const response = await natter.upload("a", sound.subarray(0, Number(bytes)), { cookie });
    if (!response.ok) throw new Error(await response.text());
    console.log(`${what} to ${where}: ${((performance.now() - began) / 1e3).toFixed(1)} s, peak memory +${(megabytes(natter, "VmHWM") - before).toFixed(1)} MB`);
  }
});

/** @param {boolean} postgres @param {number} files @param {number} dimensions */
async function search(postgres, files, dimensions) {
  const provider = await new Provider().start();
  const vectors = Array.from({ length: 5_000 }, () => JSON.stringify({ embedding: Array.from({ length: dimensions }, () => below(19) - 9) }));
  provider.routes = { "/embeddings": (/** @type {any} */ call) => call.response.end(`{"data":[${call.body.input.map(() => vectors[below(vectors.length)])}]}`) };
  await withServer({ OPENAI_BASE_URL: provider.url, NATTER_EMBEDDING_MODEL: "mock" }, postgres, async (natter, cookie) => {
    const [collection, began] = [await Collection.create(natter, cookie, "All"), performance.now()];
    for (let file = 0; file < files; file++) {
      await collection.add(`${file}.txt`, Array.from({ length: PASSAGES / files }, () => text(400).slice(0, 1_190)).join("\n\n"));
    }
    await collection.indexed(3_600_000);
    const indexing = (performance.now() - began) / 1e3;
    // As its autovacuum soon would.
    if (postgres) natter.sql("VACUUM ANALYZE");
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      const asked = performance.now();
      if ((await collection.search(text(4 + below(9)))).length !== 10) throw new Error("The search finds too little.");
      times.push(performance.now() - asked);
    }
    times.sort((a, b) => a - b);
    console.log(`${postgres ? "PostgreSQL" : "SQLite"}, ${natter.sql("SELECT count(*) FROM passage_vectors")} passages in ${files} files, ${dimensions} dimensions: ` +
      `median ${times[ROUNDS / 2].toFixed(0)} ms, 95th percentile ${times[ROUNDS * 0.95].toFixed(0)} ms; indexed in ${indexing.toFixed(0)} s`);
  });
  provider.stop();
}

await upload("a folder", {});
const s3 = await startS3();
await fetch(`${s3.root}/bucket`, { method: "PUT" });
await upload("S3", { NATTER_FILES_URL: "s3://bucket", AWS_ENDPOINT_URL: s3.root, AWS_ACCESS_KEY_ID: "test", AWS_SECRET_ACCESS_KEY: "test" }).finally(s3.stop);
for (const [files, dimensions] of SHAPES) {
  for (const postgres of process.env.NATTER_TEST_POSTGRES ? [false, true] : [false]) await search(postgres, files, dimensions);
}
