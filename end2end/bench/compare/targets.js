// @ts-check
// What Natter must reach, and the table that says whether it does.
/** @import { Figures } from "./measures.js" */

/** A figure must be so many `times` less than the peer's, or else at `most` this.
 * @type {Record<string, { times: number } | { most: number }>} */
const TARGETS = {
  "% shown text lost on kill -9": { most: 0 },
  "start ms": { times: 100 },
  "idle MB": { times: 25 },
  "cold KB": { most: 400 },
  "3G composer ms": { times: 25 },
  "3G interactive ms": { times: 5 },
  "first token ms": { times: 10 },
  "long reply blocked ms": { times: 100 },
  "open 1,000 messages ms": { times: 6 },
  "load µs/token": { times: 5 },
  "load p99 lag ms": { times: 5 },
  "load tokens lost or mixed": { most: 0 },
};

/** @param {number} value @param {number} digits */
const shown = (value, digits = 0) => (Number.isFinite(value) ? value.toFixed(digits) : "-");
/** @param {string[]} cells */
const print = ([name, ...rest]) => console.log(name.padEnd(30) + rest.map((cell) => cell.padStart(16)).join(""));

/** Tells whether no target is missed.
 * @param {Figures} peer @param {Figures} natter */
export function report(peer, natter) {
  let missed = false;
  print(["", "Open WebUI", "Natter", "Ratio", "Target", ""]);
  for (const [name, target] of Object.entries(TARGETS)) {
    const [theirs, ours] = [peer[name] ?? NaN, natter[name] ?? NaN];
    const [limit, wanted] = "most" in target ? [target.most, `at most ${target.most}`] : [theirs / target.times, `${target.times} times less`];
    const verdict = Number.isNaN(ours + limit) ? "not measured" : ours <= limit ? "holds" : "MISSED";
    missed ||= verdict === "MISSED";
    print([name, shown(theirs), shown(ours), shown(theirs / ours, 1), wanted, verdict]);
  }
  return !missed;
}
