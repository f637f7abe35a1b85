// What benchmarks share: seeded text, and a server's memory.
import { readFileSync } from "node:fs";

const VOCABULARY = 50_000;

let seed = 1;
const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
/** @param {number} count */
export const below = (count) => Math.floor(random() * count);
const words = Array.from({ length: VOCABULARY }, (_, at) =>
  Array.from({ length: 1 + Math.min(3, Math.floor(Math.log10(at + 2))) }, () => "bcdfghklmnprstvw"[below(16)] + "aeiou"[below(5)]).join(""));
/** By Zipf's law, as in real text.
 * @param {number} count */
export const text = (count) => Array.from({ length: count }, () => words[Math.floor(VOCABULARY ** random()) - 1]).join(" ");

/** @param {{ pid: number }} server @param {string} name */
export const megabytes = (server, name) => (Number(readFileSync(`/proc/${server.pid}/status`, "utf8").split(`${name}:`)[1].split("kB")[0]) * 1_024) / 1e6;
