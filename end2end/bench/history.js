// Search and the sidebar with 10,000 chats and 200,000 messages. Run by scripts/bench.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Natter } from "../support/natter.js";

const [CHATS, MESSAGES_IN_A_CHAT, VOCABULARY, ROUNDS] = [10_000, 20, 50_000, 300];

let seed = 1;
const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
/** @param {number} count */
const below = (count) => Math.floor(random() * count);
/** By Zipf's law, as in real text: the commonest words are in every chat. */
const rank = () => Math.floor(VOCABULARY ** random()) - 1;
const latin = Array.from({ length: VOCABULARY }, (_, at) =>
  Array.from({ length: 1 + Math.min(3, Math.floor(Math.log10(at + 2))) }, () => "bcdfghklmnprstvw"[below(16)] + "aeiou"[below(5)]).join(""));
const han = Array.from({ length: VOCABULARY }, () => String.fromCodePoint(0x4e00 + below(3000), 0x4e00 + below(3000)));
/** @param {number} words @param {boolean} chinese */
const text = (words, chinese) => Array.from({ length: words }, () => (chinese ? han : latin)[rank()]).join(chinese ? "" : " ");

/** Every tenth chat is in Chinese. A prompt has 15 words, and a reply 120.
 * @param {string} user */
function rows(user) {
  const lines = ["BEGIN;"];
  for (let chat = 0; chat < CHATS; chat++) {
    const [time, chinese] = [1_700_000_000_000 + chat * 3_600_000, chat % 10 === 0];
    lines.push(`INSERT INTO chats (user_id, id, title, titled, leaf_id, created_at, active_at, rev, place)
      VALUES ('${user}', 'c${chat}', '${text(4, chinese)}', 1, 'm${MESSAGES_IN_A_CHAT - 1}', ${time}, ${time}, ${chat + 1}, '${chat % 1000 ? "listed" : "pinned"}');`);
    const messages = Array.from({ length: MESSAGES_IN_A_CHAT }, (_, at) =>
      `('${user}', 'c${chat}', 'm${at}', '${at ? `m${at - 1}` : ""}', '${at % 2 ? "assistant" : "user"}', 'done', ${time}, ${at + 1}, ${chat + 1},
        '${JSON.stringify([{ type: "text", text: text(at % 2 ? 120 : 15, chinese) }])}')`);
    lines.push(`INSERT INTO messages (user_id, chat_id, id, parent_id, role, status, created_at, created_rev, rev, parts) VALUES ${messages};`);
  }
  return [...lines, `UPDATE users SET rev = ${CHATS};`, "COMMIT;"].join("\n");
}

/** @param {string} name @param {() => Promise<Response>} request */
async function measure(name, request) {
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    const began = performance.now();
    const response = await request();
    const body = await response.text();
    if (!response.ok) throw new Error(`${name}: ${body}`);
    times.push(performance.now() - began);
  }
  times.sort((a, b) => a - b);
  console.log(`  ${name.padEnd(28)} median ${times[ROUNDS / 2].toFixed(1).padStart(5)} ms, 95th percentile ${times[ROUNDS * 0.95].toFixed(1).padStart(5)} ms`);
}

for (const postgres of process.env.NATTER_TEST_POSTGRES ? [false, true] : [false]) {
  console.log(postgres ? "PostgreSQL" : "SQLite");
  const natter = await Natter.create({}, postgres);
  try {
    natter.addUser("bench@example.com");
    const file = join(natter.dir, "rows.sql");
    writeFileSync(file, rows(natter.sql("SELECT id FROM users")));
    if (postgres) execFileSync("psql", ["-q", "-v", "ON_ERROR_STOP=1", "-f", file, natter.env.DATABASE_URL]);
    else execFileSync("python3", ["-c", "import sqlite3,sys; sqlite3.connect(sys.argv[1]).executescript(open(sys.argv[2],encoding='utf8').read())", join(natter.dir, "natter.db"), file]);
    const cookie = await (await natter.start()).cookie("bench@example.com");
    /** @param {string} query */
    const search = (query) => natter.fn("search_chats", { query }, cookie);
    const began = performance.now();
    if ((await (await search(latin[5])).json()).hits.length !== 20) throw new Error("The search finds too little.");
    console.log(`  indexing all of it: ${((performance.now() - began) / 1000).toFixed(1)} s`);
    // As its autovacuum soon would.
    if (postgres) natter.sql("VACUUM ANALYZE");

    await measure("search, one word", () => search(latin[rank()]));
    await measure("search, one of the top 20", () => search(latin[below(20)]));
    await measure("search, three words", () => search(text(3, false)));
    await measure("search, three letters", () => search(latin[rank()].slice(0, 3)));
    await measure("search, Chinese", () => search(text(1 + below(2), true)));
    await measure("sidebar, with its whole page", () => fetch(natter.url, { headers: { cookie } }));
    await measure("sidebar, any further page", () => natter.fn("list_chats", { shelf: "recent", cursor: `${1_700_000_000_000 + below(CHATS) * 3_600_000}.c` }, cookie));
  } finally {
    await natter.remove();
  }
}
